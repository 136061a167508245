using Warpline.Storage;

namespace Warpline.Cli.Output;

/// <summary>
/// One line on standard error, if that is a terminal: how far GVT has come, the event rate and the time left.
/// </summary>
internal static class ProgressBar
{
    private const int Cells = 20;

    /// <summary>Rates are taken over this many seconds.</summary>
    private const double RateWindowSeconds = 5;

    /// <summary>A run shows no bar until it has lasted this long, so that a short one does not flicker.</summary>
    private const double FirstShownSeconds = 0.15;

    /// <summary>A longer estimate of the time left is not shown.</summary>
    private const double MaxSecondsLeft = 1e9;

    private const int DefaultColumns = 80;

    private static readonly Lock Gate = new();
    private static readonly Queue<RunProgress> Recent = new();
    private static int shownLength;

    public static void Show(RunStatus status, RunProgress now)
    {
        bool hasJustStarted = status == RunStatus.Running && now.Execution.Seconds < FirstShownSeconds;
        if (Console.IsErrorRedirected || hasJustStarted)
        {
            return;
        }

        lock (Gate)
        {
            DropOldSamples(now);
            RunProgress then = Recent.TryPeek(out RunProgress? oldest) ? oldest : new RunProgress();
            Recent.Enqueue(now);
            Show(Describe(status, then, now));
        }
    }

    /// <summary>Shows how many of a sweep's runs are done.</summary>
    public static void Show(int done, int total, double secondsLeft) =>
        Show(
            $"{Bar((double)done / total)}  {done:N0} of {total:N0} runs{(secondsLeft > 0 ? TimeLeft(secondsLeft) : "")}"
        );

    public static void Show(string line)
    {
        if (Console.IsErrorRedirected)
        {
            return;
        }

        lock (Gate)
        {
            // The last column stays empty, or the terminal might wrap the line.
            int columns = Console.WindowWidth > 1 ? Console.WindowWidth : DefaultColumns;
            line = line[..Math.Min(line.Length, columns - 1)];
            Console.Error.Write($"\r{line.PadRight(shownLength)}");
            shownLength = line.Length;
        }
    }

    public static void Hide()
    {
        lock (Gate)
        {
            if (shownLength > 0)
            {
                Console.Error.Write($"\r{new string(' ', shownLength)}\r");
            }

            shownLength = 0;
        }
    }

    public static string Describe(RunStatus status, RunProgress then, RunProgress now)
    {
        double share = Math.Clamp(now.Gvt / now.Until, 0, 1);
        double seconds = now.Execution.Seconds - then.Execution.Seconds;
        string where = double.IsFinite(now.Until) ? $"{Bar(share)}  GVT {now.Gvt:G5}" : $"GVT {now.Gvt:G5}";
        if (status != RunStatus.Running)
        {
            return $"{where}  {RunTable.Word(status)}";
        }

        if (seconds <= 0)
        {
            return where;
        }

        double rate = Math.Max(0, now.Events - then.Events) / seconds;
        double left = (now.Until - now.Gvt) * seconds / (now.Gvt - then.Gvt);
        string rateText = rate >= 1e6 ? $"{rate / 1e6:F1}M" : $"{rate:N0}";
        return $"{where}  {rateText} events/s{TimeLeft(left)}";
    }

    /// <summary>Drops the samples that are outside the window, or that a recovery has put ahead of the run.</summary>
    private static void DropOldSamples(RunProgress now)
    {
        while (Recent.TryPeek(out RunProgress? oldest))
        {
            bool isAhead = oldest.Gvt > now.Gvt;
            bool isStale = Recent.Count > 1 && now.Execution.Seconds - oldest.Execution.Seconds > RateWindowSeconds;
            if (!isAhead && !isStale)
            {
                return;
            }

            Recent.Dequeue();
        }
    }

    private static string Bar(double share)
    {
        string filled = new('#', (int)(share * Cells));
        return $"[{filled.PadRight(Cells, '-')}] {Math.Floor(100 * share), 3}%";
    }

    private static string TimeLeft(double seconds) =>
        seconds is >= 0 and < MaxSecondsLeft ? $"  {Duration(seconds)} left" : "";

    private static string Duration(double seconds) =>
        seconds switch
        {
            < 100 => $"{Math.Ceiling(seconds)} s",
            < 100 * 60 => $"{seconds / 60:F0} min",
            _ => $"{seconds / 3600:F1} h",
        };
}
