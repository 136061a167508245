using Warpline.Storage;

namespace Warpline.Cli.Output;

/// <summary>
/// One line on standard error, if that is a terminal: how far GVT has come, the event rate and the time left.
/// </summary>
internal static class ProgressBar
{
    private const int Cells = 20;

    /// <summary>Rates are taken over this many seconds.</summary>
    private const double Memory = 5;

    private static readonly Lock Gate = new();
    private static readonly Queue<RunProgress> Recent = new();
    private static int shown;

    public static void Show(RunStatus status, RunProgress now)
    {
        if (Console.IsErrorRedirected || (status == RunStatus.Running && now.Execution.Seconds < 0.15))
        {
            return;
        }

        lock (Gate)
        {
            while (
                Recent.TryPeek(out RunProgress? old)
                && (old.Gvt > now.Gvt || (Recent.Count > 1 && now.Execution.Seconds - old.Execution.Seconds > Memory))
            )
            {
                Recent.Dequeue();
            }

            string line = Describe(status, Recent.TryPeek(out RunProgress? then) ? then : new RunProgress(), now);
            Recent.Enqueue(now);
            Show(line);
        }
    }

    /// <summary>Shows how many of a sweep's runs are done.</summary>
    public static void Show(int done, int total, double secondsLeft) =>
        Show(
            $"{Bar((double)done / total)}  {done:N0} of {total:N0} runs"
                + (secondsLeft is > 0 and < 1e9 ? $"  {Duration(secondsLeft)} left" : "")
        );

    public static void Show(string line)
    {
        if (Console.IsErrorRedirected)
        {
            return;
        }

        lock (Gate)
        {
            line = line[..Math.Min(line.Length, Console.WindowWidth > 1 ? Console.WindowWidth - 1 : 79)];
            Console.Error.Write($"\r{line.PadRight(shown)}");
            shown = line.Length;
        }
    }

    public static void Hide()
    {
        lock (Gate)
        {
            if (shown > 0)
            {
                Console.Error.Write($"\r{new string(' ', shown)}\r");
            }

            shown = 0;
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
        return $"{where}  {(rate >= 1e6 ? $"{rate / 1e6:F1}M" : $"{rate:N0}")} events/s"
            + (left is >= 0 and < 1e9 ? $"  {Duration(left)} left" : "");
    }

    private static string Bar(double share) =>
        $"[{new string('#', (int)(share * Cells)).PadRight(Cells, '-')}] {Math.Floor(100 * share), 3}%";

    private static string Duration(double seconds) =>
        seconds < 100 ? $"{Math.Ceiling(seconds)} s"
        : seconds < 6000 ? $"{seconds / 60:F0} min"
        : $"{seconds / 3600:F1} h";
}
