using System.Diagnostics;
using Warpline.Cli.Output;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Running;

/// <summary>
/// Watches a run that nodes carry out: shows its progress and its timeline, and rides out their failures.
/// </summary>
internal sealed class Follower(IRunService runs, string name)
{
    /// <summary>Long enough for a store or a whole cluster to restart.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);

    private long seen;

    /// <summary>Whether the user has asked for a pause.</summary>
    public bool WantsPause { get; set; }

    /// <summary>Called between polls. It throws if there is nothing left to wait for.</summary>
    public Action? Check { get; init; }

    public static async Task<Ending> EndingAsync(IRunService runs, string name)
    {
        RunEnding ending = await runs.EndingAsync(name);
        return new Ending(ending.Result, [.. ending.Output.Select(segment => segment.File).Distinct()], (file, to) =>
            runs.CopyOutputAsync(name, file, to)
        );
    }

    /// <summary>Leaves out what happened before a resume.</summary>
    public async Task SkipPastAsync() => seen = await runs.EventsAsync(name, 0) is [.., var last] ? last.Number : 0;

    public async Task<Ending> FollowAsync()
    {
        Stopwatch? outage = null;
        while (true)
        {
            try
            {
                if (await PollAsync() is { } ending)
                {
                    return ending;
                }

                outage = null;
            }
            catch (StoreException error) when (!WantsPause && !(outage?.Elapsed > Patience))
            {
                if (outage is null)
                {
                    Terminal.Note(
                        $"warning: {error.Message} Trying again for {Patience.TotalMinutes} minutes; "
                            + $"the run does not depend on this command."
                    );
                }

                outage ??= Stopwatch.StartNew();
            }

            Check?.Invoke();
            await Task.Delay(outage is null ? 100 : 1000);
        }
    }

    private async Task<Ending?> PollAsync()
    {
        RunView run = await runs.StatusAsync(name);
        foreach (RunEvent entry in await runs.EventsAsync(name, seen))
        {
            Terminal.Event(entry);
            seen = entry.Number;
        }

        if (!run.IsActive)
        {
            ProgressBar.Hide();
            return await EndingAsync(runs, name);
        }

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
            // It has just ended by itself.
        }

        return null;
    }
}
