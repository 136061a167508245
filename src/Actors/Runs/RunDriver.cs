using System.Globalization;
using Akka.Actor;
using Akka.Configuration;
using Warpline.Checkpoints;
using Warpline.Messaging;
using Warpline.Placement;
using Warpline.Protocols;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// Takes a run to its end, epoch by epoch. One mechanism serves a crash, a join, a leave, a rebalance and a resume:
/// end the epoch, place the components anew, load the last checkpoint, go on.
/// </summary>
internal sealed class RunDriver(ActorSystem system, Roster roster, RunOrder order, RunRecord record)
{
    private readonly Config config = system.Settings.Config;
    private readonly Balancer balancer = new(system.Settings.Config.GetConfig("warpline.balance"));
    private int broken;
    private string? brokenSince;
    private bool storeIsAway;

    public async Task<RunOutcome> RunAsync(CancellationToken cancellation)
    {
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            try
            {
                if (await RunEpochAsync(cancellation) is { } outcome)
                {
                    return outcome;
                }
            }
            catch (NodeLostException lost)
            {
                record.Note(RunEventKind.Loss, lost.Message);
            }
            catch (Exception error) when (error is not (FencedException or OperationCanceledException))
            {
                if (await RecoverAsync(Refusal.Of(error), cancellation) is { } outcome)
                {
                    return outcome;
                }
            }
        }
    }

    /// <summary>Returns null if another epoch is to follow.</summary>
    private async Task<RunOutcome?> RunEpochAsync(CancellationToken cancellation)
    {
        Tuning tuning = config.TuningOf(order.Execution.Tune);
        if (order.Lps is { } asked)
        {
            Partition.Check(asked);
        }

        if (record.Request != RunRequest.None)
        {
            return new RunOutcome(record.Request == RunRequest.Pause ? RunStatus.Paused : RunStatus.Cancelled);
        }

        await roster.RefreshAsync();
        if (roster.IsLeaving)
        {
            return new RunOutcome(RunStatus.Running);
        }

        Allotment[] shares = Allotment.Share(roster.Available, order.Lps);
        if (shares.Length == 0)
        {
            await Task.Delay(config.Duration("warpline.run.supervise-every"), cancellation);
            return null;
        }

        RunProgress before = record.Progress;
        int lps = shares.Sum(share => share.Lps);
        RunStatus status = before.AtRest ? RunStatus.Running : RunStatus.Recovering;
        ExecutionSummary execution = before.Execution with
        {
            Protocol = order.Execution.Protocol,
            Lps = lps,
            Nodes = shares.Length,
            Epochs = before.Execution.Epochs + 1,
        };
        EpochId id = await record.BeginEpochAsync(
            status,
            before with
            {
                Until = order.Plan.Until,
                Execution = execution,
                Nodes = [],
            }
        );
        Manifest? from = await record.LoadCheckpointAsync(cancellation);
        if (from is not null && from.Signature != CheckpointPart.SignatureOf(order.Plan))
        {
            throw new ModelException(
                "The checkpoint does not fit the model: its Build gives other groups or fields than when the run began."
            );
        }

        storeIsAway = false;
        record.Output.Reset(from?.Output, order.Plan.Outputs);
        bool each = order.Execution.LpPerComponent && !order.Execution.Protocol.IsSequential();
        Partition partition = Placer.Place(order.Plan, each ? null : lps, balancer.Weights);
        await using var epoch = new Epoch(
            system,
            roster,
            id,
            new EpochTerms(id.Number, order.Plan, order.Execution.Protocol, partition, tuning),
            shares,
            cancellation
        )
        {
            IsUnwanted = () => record.Request == RunRequest.Cancel,
        };
        epoch.Federates = await Federating.FederationBridge.OpenAsync(
            order.Plan,
            record,
            from,
            id.Number,
            config.Duration("warpline.run.federate-patience")
        );
        var rows = new RowBuffer();
        await epoch.StartAsync(order.Execution, from, rows);

        // Only now is there work to lose: an epoch that could not start makes the next no recovery.
        execution = execution with { Recoveries = execution.Recoveries + (before.AtRest ? 0 : 1) };
        record.Publish(
            RunStatus.Running,
            record.Progress with
            {
                Gvt = from?.Time ?? 0,
                Execution = execution,
                AtRest = false,
                Writing = null,
            }
        );
        string where = string.Create(
            CultureInfo.InvariantCulture,
            $"{(from is null ? "the start" : $"the checkpoint at time {from.Time:G6}")}, with {lps} "
                + $"{(lps == 1 ? "LP" : "LPs")} on {string.Join(", ", shares.Select(share => share.Name))}"
        );
        record.Note(
            before.AtRest ? RunEventKind.Start : RunEventKind.Recovery,
            before.AtRest ? $"Running from {where}." : $"Recovered from {where}."
        );
        if (!before.AtRest && before.Writing is { } unfinished && !(from?.Time >= unfinished))
        {
            record.Note(
                RunEventKind.Warning,
                string.Create(
                    CultureInfo.InvariantCulture,
                    $"The checkpoint at time {unfinished:G6} was never completed, so the run fell back to "
                        + $"the one before."
                )
            );
        }

        return await new EpochMonitor(config, roster, order, record, epoch, rows, balancer).RunAsync();
    }

    /// <summary>Decides what follows an epoch that could not start or broke. Returns null to try again.</summary>
    private async Task<RunOutcome?> RecoverAsync(Refusal refusal, CancellationToken cancellation)
    {
        switch (refusal.Kind)
        {
            case RefusalKind.Model:
                return new RunOutcome(RunStatus.Failed) { Error = refusal.Message };
            case RefusalKind.Damaged:
                try
                {
                    await record.DiscardCheckpointAsync(refusal.Message);
                    return null;
                }
                catch (StoreException error)
                {
                    return await RecoverAsync(Refusal.Of(error), cancellation);
                }

            case RefusalKind.Store:
                // A cluster waits for its store. A command does not keep its user waiting.
                if (record.Lease is null)
                {
                    throw new StoreException(refusal.Message);
                }

                if (!storeIsAway)
                {
                    record.Note(RunEventKind.Warning, $"{refusal.Message} The run waits for it.");
                }

                storeIsAway = true;
                break;
            case RefusalKind.Broken:
                string? checkpoint = record.Checkpoints.FirstOrDefault()?.Id;
                broken = checkpoint == brokenSince ? broken + 1 : 1;
                brokenSince = checkpoint;
                if (record.Lease is null || broken >= config.GetInt("warpline.run.max-broken-epochs"))
                {
                    return new RunOutcome(RunStatus.Failed)
                    {
                        Failure = new Failure(
                            order.Plan.Model.Name,
                            record.Progress.Gvt,
                            "the engine",
                            refusal.Message,
                            refusal.Stack
                        ),
                    };
                }

                record.Note(RunEventKind.Warning, $"An LP stopped: {refusal.Message}");
                break;
        }

        await Task.Delay(500, cancellation);
        return null;
    }
}
