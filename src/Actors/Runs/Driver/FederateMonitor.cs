using System.Globalization;
using Warpline.Federating;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>Decides what a run does about federates that have not joined, or have vanished.</summary>
internal sealed class FederateMonitor(FederationBridge bridge, RunRecord record)
{
    private const int MaxNamesShown = 10;

    private static readonly TimeSpan AnnounceAfter = TimeSpan.FromSeconds(2);

    private bool announced;

    /// <summary>
    /// Asks for a pause if a federate has vanished. Returns how the run ends, if it must do so with no checkpoint.
    /// </summary>
    public async Task<RunOutcome?> CheckAsync()
    {
        await bridge.RefreshAsync();
        FederateStatus[] all = bridge.Statuses;
        FederateStatus? vanished = Array.Find(all, federate => federate.Status == FederateState.Vanished);
        if (record.Request == RunRequest.None && vanished is not null)
        {
            if (!record.IsDurable)
            {
                return FailureOf(vanished);
            }

            await RequestPauseAsync(vanished, all);
        }

        AnnounceAbsent(all);

        // No cut can fall before time 0, and there is nothing to keep.
        return record.Request == RunRequest.Pause && !bridge.Manager.HasBegun ? new RunOutcome(RunStatus.Paused) : null;
    }

    private static RunOutcome FailureOf(FederateStatus vanished)
    {
        const string Why = "It was disposed of before it resigned or reached the end.";
        return new RunOutcome(RunStatus.Failed)
        {
            Failure = new Failure(vanished.Name, vanished.Time ?? 0, "its program", Why, ""),
        };
    }

    private Task RequestPauseAsync(FederateStatus vanished, FederateStatus[] all)
    {
        record.Note(
            RunEventKind.Warning,
            string.Create(
                CultureInfo.InvariantCulture,
                $"The federate {vanished.Name} vanished at time {vanished.Time:G6}, so the run pauses. "
                    + $"Resume the run, and start the federate again."
            )
        );
        record.Request = RunRequest.Pause;
        return record.PublishAsync(RunStatus.Running, record.Progress with { Federates = all });
    }

    /// <summary>Says once which federates the run is waiting for.</summary>
    private void AnnounceAbsent(FederateStatus[] all)
    {
        if (announced || bridge.WatchedFor <= AnnounceAfter)
        {
            return;
        }

        string[] absent = [.. from federate in all where federate.Status == FederateState.Absent select federate.Name];
        if (absent.Length == 0)
        {
            return;
        }

        announced = true;
        string names = string.Join(", ", absent.Take(MaxNamesShown));
        string others = absent.Length > MaxNamesShown ? " and others" : "";
        record.Note(RunEventKind.Join, $"Waiting for {names}{others} to join.");
    }
}
