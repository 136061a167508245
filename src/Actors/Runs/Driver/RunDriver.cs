using System.Globalization;
using Akka.Actor;
using Akka.Configuration;
using Warpline.Checkpoints;
using Warpline.Dispatch;
using Warpline.Federating;
using Warpline.Messaging;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.Protocols;
using Warpline.Protocols.Auto;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// Takes a run to its end, epoch by epoch. One mechanism serves a crash, a new coordinator and a resume: end the epoch,
/// place the components anew, load the last checkpoint, go on.
/// </summary>
internal sealed class RunDriver(ActorSystem system, NodeDirectory directory, RunOrder order, RunRecord record)
{
    private static readonly TimeSpan RetryDelay = TimeSpan.FromMilliseconds(500);

    private readonly Config config = system.Settings.Config;
    private readonly Balancer balancer = new(system.Settings.Config.GetConfig("warpline.balance"));

    /// <summary>The groups whose speculative events have done what no rollback can undo.</summary>
    private readonly List<Demotion> demoted = [];

    /// <summary>What takes the rows of the latest epoch.</summary>
    private OutputWriter? rows;

    /// <summary>How an earlier epoch ended, if the run has gone back to end at exactly that event.</summary>
    private RunOutcome? replayed;

    private bool storeIsAway;
    private string? lastHang;

    // How many epochs in a row have broken, and the checkpoint from which they all began.
    private int brokenEpochs;
    private string? brokenFrom;

    /// <summary>What the run has done already, for the first epoch to go on from.</summary>
    public HeadStart? HeadStart { get; set; }

    public async Task<RunOutcome> RunAsync(CancellationToken cancellation)
    {
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            try
            {
                RunOutcome? outcome = await RunEpochAsync(cancellation);
                if (outcome is { Replay: not null })
                {
                    replayed = outcome;
                }
                else if (outcome is not null)
                {
                    bool lacksFailure = outcome is { Status: RunStatus.Failed, Failure: null, Error: null };
                    return lacksFailure ? outcome with { Failure = replayed?.Failure } : outcome;
                }
            }
            catch (NodeLostException lost)
            {
                record.Note(RunEventKind.Loss, lost.Message);
                record.Publish(RunStatus.Recovering, LossLimit.WithLoss(record.Progress));
                if (LossLimit.OutcomeOf(order.Plan.Model.Name, record.Progress, config) is { } givenUp)
                {
                    return givenUp;
                }
            }
            catch (Exception error) when (error is not (FencedException or OperationCanceledException))
            {
                if (await RecoverAsync(Refusal.Of(error, order.Plan.SetUp), cancellation) is { } outcome)
                {
                    return outcome;
                }
            }
        }
    }

    /// <summary>Returns null if another epoch is to follow.</summary>
    private async Task<RunOutcome?> RunEpochAsync(CancellationToken cancellation)
    {
        Tuning tuning = config.TuningOf(order.Execution.Tune) with
        {
            Demoted = [.. demoted],
            Last = replayed?.Replay,
            IsAutomatic = order.Execution.Protocol.Describe().IsAutomatic,
        };
        if (order.Lps is { } asked)
        {
            Partition.Check(asked);
        }

        // Only the first epoch can use it. A pause then takes a checkpoint of it.
        HeadStart? headStart = HeadStart;
        HeadStart = null;
        rows?.Close();
        rows = headStart?.Rows;
        if (record.Request != RunRequest.None && headStart is null)
        {
            return RunOutcome.Of(record.Request);
        }

        await directory.RefreshAsync();
        if (directory.IsLeaving)
        {
            return new RunOutcome(RunStatus.Running);
        }

        if (PlanPhases(tuning) is not { } planner)
        {
            await Task.Delay(config.Duration("warpline.run.supervise-every"), cancellation);
            return null;
        }

        RunProgress before = record.Progress;
        Choice first = planner.First.Choice;
        Layout layout = planner.LayoutFor(first.Lps);
        EpochId id = await RecordNewEpochAsync(before, first, layout.Nodes.Length);
        Manifest? from = await LoadCheckpointAsync(cancellation);
        storeIsAway = false;
        if (headStart is null)
        {
            record.Output.Reset(from?.Output, order.Plan.Outputs);
            record.Output.Log.Reset(from?.LogBytes ?? 0);
        }

        var terms = new EpochTerms(id.Tag, order.Plan, first.Protocol, layout.Partition, tuning);
        await using var epoch = new Epoch(system, directory, id, terms, layout, order.Execution, cancellation)
        {
            IsCancelled = () => record.Request == RunRequest.Cancel,
            OnHang = OnHang,
        };
        epoch.Federates = await OpenFederationAsync(id, from);
        rows ??= new OutputWriter(record.Output, order.Plan.Outputs);
        await epoch.StartAsync(from, headStart, rows);
        PublishStart(
            before,
            headStart?.Time ?? from?.Time ?? 0,
            headStart?.Execution ?? BeginPhases(planner, from?.Time ?? 0)
        );
        NoteStart(before, from, layout);
        var schedule = new CheckpointSchedule(config, order.CheckpointSeconds, before);
        return await new EpochMonitor(
            config,
            directory,
            order,
            record,
            epoch,
            rows,
            balancer,
            schedule,
            new PhaseSwitcher(record, epoch, planner, () => PlanPhases(tuning))
        ).RunAsync();
    }

    /// <summary>Null if no node can take work.</summary>
    private PhasePlanner? PlanPhases(Tuning tuning)
    {
        NodeAssignment[] offer = balancer.WithSpeeds(NodeAssignment.Apportion(directory.Available, order.Lps));
        if (offer.Length == 0)
        {
            return null;
        }

        // Wiring and placement come before any node has looked at its own share.
        double ownShare = offer is [{ Peer.IsSelf: true }] ? 1 : 0;
        MemoryEstimate.Check(order.Plan, ownShare, GC.GetGCMemoryInfo().TotalAvailableMemoryBytes);
        order.Plan.SetUp.UseAllCores();
        return new PhasePlanner(order, tuning, directory, offer, balancer.Weights, record.Progress.Execution.Epochs);
    }

    private ExecutionSummary BeginPhases(PhasePlanner planner, double time) =>
        planner.IsAutomatic
            ? record.Progress.Execution.Beginning(planner.First, time, planner.Offer.Length)
            : record.Progress.Execution with
            {
                Phases = [],
            };

    /// <summary>Begins the epoch in the store, which fences off any other coordinator.</summary>
    private Task<EpochId> RecordNewEpochAsync(RunProgress before, Choice first, int nodes)
    {
        ExecutionSummary execution = before.Execution with
        {
            Protocol = first.Protocol,
            Lps = first.Lps,
            Nodes = nodes,
            Epochs = before.Execution.Epochs + 1,
        };
        RunProgress progress = before with { Until = order.Plan.Until, Execution = execution, Nodes = [] };
        return record.BeginEpochAsync(before.AtRest ? RunStatus.Running : RunStatus.Recovering, progress);
    }

    private async Task<Manifest?> LoadCheckpointAsync(CancellationToken cancellation)
    {
        Manifest? manifest = await record.LoadCheckpointAsync(cancellation);
        if (manifest is not null && !CheckpointSignature.Fits(manifest.Signature, order.Plan))
        {
            throw new ModelException(
                "The checkpoint does not fit the model: its Build gives other groups or fields than when the run began."
            );
        }

        return manifest is null && order.IsFork
            ? throw new ModelException("This fork has no checkpoint that can be loaded. Delete it, and fork again.")
            : manifest;
    }

    /// <summary>Null if the model has no federate.</summary>
    private async Task<FederationBridge?> OpenFederationAsync(EpochId id, Manifest? from)
    {
        if (!TimeManager.MembersOf(order.Plan).Any())
        {
            return null;
        }

        TimeSpan reconnectTimeout = config.Duration("warpline.run.federate-patience");
        Exchange exchange = await record.ExchangeAsync();
        return await FederationBridge.OpenAsync(order.Plan, exchange, from, id.Number, reconnectTimeout);
    }

    /// <summary>
    /// Publishes that the LPs are running. Only from now on is there work to lose, so an epoch that fails to start does
    /// not make the next one count as a recovery.
    /// </summary>
    private void PublishStart(RunProgress before, double time, ExecutionSummary execution)
    {
        RunProgress progress = record.Progress with
        {
            Gvt = time,
            Execution = execution with { Recoveries = execution.Recoveries + (before.AtRest ? 0 : 1) },
            AtRest = false,
            Writing = null,
        };
        record.Publish(RunStatus.Running, progress);
    }

    private void NoteStart(RunProgress before, Manifest? from, Layout layout)
    {
        string origin = from is null
            ? "the start"
            : FormattableString.Invariant($"the checkpoint at time {from.Time:G6}");
        string where = $"{origin}, with {layout}";
        if (before.AtRest)
        {
            record.Note(RunEventKind.Start, $"Running from {where}.");
            return;
        }

        record.Note(RunEventKind.Recovery, $"Recovered from {where}.");
        if (before.Writing is { } unfinished && (from is null || from.Time < unfinished))
        {
            record.Note(
                RunEventKind.Warning,
                string.Create(
                    CultureInfo.InvariantCulture,
                    $"The checkpoint at time {unfinished:G6} was never completed, "
                        + $"so the run fell back to the one before."
                )
            );
        }
    }

    /// <summary>
    /// Names a handler that seems to hang. Its LP cannot stop for a checkpoint, so whoever waits for one goes without.
    /// </summary>
    private void OnHang(Epoch epoch, string hang)
    {
        if (hang != lastHang)
        {
            lastHang = hang;
            record.Note(RunEventKind.Warning, $"{hang} If it hangs, pause or cancel the run.");
        }

        bool isNodeLeaving =
            directory.IsLeaving || epoch.Assignments.Any(assignment => directory.IsDraining(assignment.Peer));
        if (record.Request == RunRequest.Pause || isNodeLeaving)
        {
            record.Note(
                RunEventKind.Warning,
                "No new checkpoint can be taken while that handler runs, so it is stopped."
            );
            throw new RefusedException(new Refusal(RefusalKind.Stale, hang));
        }
    }

    /// <summary>Decides what follows an epoch that could not start or broke. Returns null to try again.</summary>
    private async Task<RunOutcome?> RecoverAsync(Refusal refusal, CancellationToken cancellation)
    {
        switch (refusal.Kind)
        {
            case RefusalKind.Model:
                return new RunOutcome(RunStatus.Failed) { Error = refusal.Message };
            case RefusalKind.Unsaveable:
                return new RunOutcome(RunStatus.Failed)
                {
                    Error = $"A message cannot go to another node: {refusal.Message}.",
                };
            case RefusalKind.Speculation:
                demoted.Add(refusal.Demotion!);
                string how = refusal.Demotion!.OnlySaves ? "with its state saved" : "conservatively";
                record.Note(
                    RunEventKind.Warning,
                    $"{refusal.Message} The run goes back, and runs the group '{refusal.Demotion.Group}' {how}."
                );
                return null;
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
                brokenEpochs = checkpoint == brokenFrom ? brokenEpochs + 1 : 1;
                brokenFrom = checkpoint;
                if (record.Lease is null || brokenEpochs >= config.GetInt("warpline.run.max-broken-epochs"))
                {
                    var failure = new Failure(
                        order.Plan.Model.Name,
                        record.Progress.Gvt,
                        "the engine",
                        refusal.Message,
                        refusal.Stack
                    );
                    return new RunOutcome(RunStatus.Failed) { Failure = failure };
                }

                record.Note(RunEventKind.Warning, $"An LP stopped: {refusal.Message}");
                break;
        }

        await Task.Delay(RetryDelay, cancellation);
        return null;
    }
}
