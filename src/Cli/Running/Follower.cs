using Warpline.Cli.Http;
using Warpline.Cli.Output;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Running;

/// <summary>
/// Watches a run that nodes carry out: shows its progress and its timeline, and waits out outages.
/// </summary>
internal sealed class Follower(IRunService runs, string name)
{
    // Each poll takes processor time from nodes on this machine. So the wait grows with the run, to a small share of
    // it.
    private const int LeastPollMilliseconds = 50;
    private const int MostPollMilliseconds = 500;
    private const int PollsPerElapsed = 20;
    private const int OutagePollMilliseconds = 1000;

    private readonly LogFollower log = new();

    /// <summary>The number of the last timeline entry that was shown.</summary>
    private long seen;

    /// <summary>Whether the user has asked for a pause.</summary>
    public bool WantsPause { get; set; }

    /// <summary>Called between polls. It throws if there is nothing left to wait for.</summary>
    public Action? Check { get; init; }

    /// <summary>Called with each view of a run that goes on. It throws if the run should not.</summary>
    public Action<RunView>? Inspect { get; init; }

    public static async Task<Ending> EndingAsync(IRunService runs, string name)
    {
        RunEnding ending = await runs.EndingAsync(name);
        string[] files = [.. ending.Output.Select(segment => segment.File).Distinct()];
        return new Ending(ending.Result, files, (file, to) => runs.CopyOutputAsync(name, file, to));
    }

    /// <summary>Leaves out the part of the timeline that came before a resume.</summary>
    public async Task SkipPastAsync()
    {
        IReadOnlyList<RunEvent> past = await runs.EventsAsync(name, after: 0);
        seen = past is [.., var last] ? last.Number : 0;
        log.Printed = (await runs.StatusAsync(name)).Progress.Log?.End ?? 0;
    }

    public async Task<Ending> FollowAsync()
    {
        var retry = new OutageRetry(() => WantsPause) { OutageBegan = WarnOfOutage };
        long began = Environment.TickCount64;
        while (true)
        {
            if (await retry.TryAsync(PollAsync) is { } ending)
            {
                return ending;
            }

            Check?.Invoke();
            long share = WantsPause ? 0 : (Environment.TickCount64 - began) / PollsPerElapsed;
            int wait = (int)Math.Clamp(share, LeastPollMilliseconds, MostPollMilliseconds);
            await Task.Delay(retry.IsInOutage ? OutagePollMilliseconds : wait);
        }
    }

    private static void WarnOfOutage(StoreException error) =>
        Terminal.Note(
            $"warning: {error.Message} Trying again for {OutageRetry.MaxOutage.TotalMinutes} minutes; "
                + "the run does not depend on this command."
        );

    /// <summary>Returns null while the run goes on.</summary>
    private async Task<Ending?> PollAsync()
    {
        RunView run = await runs.StatusAsync(name);
        foreach (RunEvent entry in await runs.EventsAsync(name, seen))
        {
            Terminal.Event(entry);
            seen = entry.Number;
        }

        log.Print(run.Progress.Log);
        if (!run.IsActive)
        {
            ProgressBar.Hide();
            Ending ending = await EndingAsync(runs, name);
            await log.PrintRestAsync(ending);
            return ending;
        }

        Inspect?.Invoke(run);
        ProgressBar.Show(run.Status, run.Progress);
        try
        {
            if (WantsPause)
            {
                await runs.RequestAsync(name, RunRequest.Pause);
            }
        }
        catch (RunRequestException)
        {
            // The run ended just before the request. The next poll will see that.
        }

        return null;
    }
}
