using System.Globalization;
using Warpline.LpActors;
using Warpline.Protocols;
using Warpline.Protocols.Auto;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// Takes a running epoch from phase to phase, with no checkpoint: for the choices of <c>auto</c>, and for joins, leaves
/// and rebalances.
/// </summary>
/// <param name="record">The run.</param>
/// <param name="epoch">The epoch.</param>
/// <param name="first">The planner of its first phase.</param>
/// <param name="planAnew">
/// Makes a planner for the nodes and loads of now. It returns null if no node is on offer.
/// </param>
internal sealed class PhaseSwitcher(RunRecord record, Epoch epoch, PhasePlanner first, Func<PhasePlanner?> planAnew)
{
    private Change? change;
    private Task<Preparation?>? preparing;
    private bool hasMoveFailed;

    public PhasePlanner Planner { get; private set; } = first;

    /// <summary>The work of earlier epochs, and of this one's earlier phases.</summary>
    public ExecutionSummary EarlierWork { get; private set; } = record.Progress.Execution;

    /// <summary>Whether a change can be made with no checkpoint. A federate's state is kept only in those.</summary>
    public bool CanMove => !hasMoveFailed && epoch.Federates is null && epoch.Terms.Plan.Unsaveable is null;

    public bool IsPreparing => preparing is not null;

    /// <summary>Called when a new phase has begun.</summary>
    public Action? Switched { get; set; }

    private Choice Current => new(epoch.Terms.Protocol, epoch.Terms.Partition.Lps);

    /// <summary>Makes a switch that the planner has asked for.</summary>
    public async Task SwitchAsync(Decision decision)
    {
        try
        {
            // The same LPs keep their components, wherever earlier moves have left them.
            int lps = decision.Choice.Lps;
            Layout layout = lps == Current.Lps ? epoch.Layout : Planner.LayoutFor(lps).CloseTo(epoch.Layout);
            Task inviting = epoch.Plan(decision.Choice.Protocol, layout).InviteAsync();
            await epoch.GuardAsync(inviting.ContinueWith(_ => true, TaskScheduler.Default));
            await inviting;
            await MoveAsync(decision, layout);
        }
        catch (MoveException failure)
        {
            OnGivenUp(failure);
        }
    }

    /// <summary>
    /// Begins to place the components and to ready the newcomers for a change, while the run goes on.
    /// </summary>
    public void Prepare(Change due)
    {
        change = due;
        preparing = PrepareAsync(due);
    }

    /// <summary>Makes the change that was being prepared, if it is ready and the store can record it.</summary>
    public async Task CompleteIfReadyAsync()
    {
        if (preparing is not { IsCompleted: true })
        {
            return;
        }

        try
        {
            if (await preparing is not { } ready)
            {
                preparing = null;
            }
            else if (await TryNumberEpochAsync())
            {
                preparing = null;
                await CompleteAsync(ready);
            }
        }
        catch (MoveException failure)
        {
            preparing = null;
            OnGivenUp(failure);
        }
    }

    private async Task<Preparation?> PrepareAsync(Change due)
    {
        if (await Task.Run(planAnew) is not { } planner)
        {
            return null;
        }

        bool keepsChoice = due.Kind == RunEventKind.Rebalance && Current.Lps <= planner.Offer.Sum(node => node.Lps);
        Choice choice = keepsChoice ? Current : planner.First.Choice;
        Layout layout = await Task.Run(() => planner.LayoutFor(choice.Lps).CloseTo(epoch.Layout));
        Move move = epoch.Plan(choice.Protocol, layout);
        await move.InviteAsync();
        return new Preparation(planner, new Decision(choice, due.Text), move);
    }

    /// <summary>Each placement on nodes has its own number in the store.</summary>
    private async Task<bool> TryNumberEpochAsync()
    {
        ExecutionSummary execution = record.Progress.Execution with { Epochs = EarlierWork.Epochs + 1 };
        try
        {
            epoch.Id = await record.BeginEpochAsync(RunStatus.Running, record.Progress with { Execution = execution });
        }
        catch (StoreException)
        {
            return false;
        }

        EarlierWork = EarlierWork with { Epochs = execution.Epochs };
        return true;
    }

    private async Task CompleteAsync(Preparation ready)
    {
        TimeSpan began = epoch.Elapsed;
        if (await MoveAsync(ready.Decision, ready.Move.To.Layout) is not { } time)
        {
            return;
        }

        Planner = ready.Planner;
        Planner.ChooseFrom(Current, CanMove);
        EarlierWork = EarlierWork with { Nodes = Planner.Offer.Length };
        record.Publish(RunStatus.Running, record.Progress with { Gvt = time });
        string moved = string.Create(
            CultureInfo.InvariantCulture,
            $" {ready.Move.Components:N0} of {epoch.Terms.Plan.Components:N0} components changed their node, "
                + $"which stopped the run for {(epoch.Elapsed - began).TotalSeconds:0.00} s."
        );
        record.Note(change!.Kind, change.Text + (ready.Move.Components > 0 ? moved : ""));
        record.Note(
            RunEventKind.Start,
            string.Create(CultureInfo.InvariantCulture, $"Running from time {time:G6}, with {epoch.Layout}.")
        );
    }

    /// <summary>
    /// Cuts the run and makes the planned move. Returns the cut's time, or null if the run has ended.
    /// </summary>
    private async Task<double?> MoveAsync(Decision decision, Layout layout)
    {
        epoch.Cut();
        await epoch.SettleAsync();
        EpochState state = await epoch.StateAsync();
        if (state.State != CoordinatorState.Quiescent || state.IsFinished)
        {
            epoch.GiveUpMove();
            return null;
        }

        try
        {
            await epoch.MoveAsync(state.Limit);
        }
        catch (MoveException)
        {
            epoch.Resume();
            throw;
        }

        EarlierWork = EarlierWork.Plus(state.Latest.Counters, state.Rounds);
        EarlierWork = Planner.IsAutomatic
            ? EarlierWork.Beginning(decision, state.Limit, layout.Nodes.Length)
            : EarlierWork with
            {
                Lps = decision.Choice.Lps,
            };
        Switched?.Invoke();
        return state.Limit;
    }

    private void OnGivenUp(MoveException failure)
    {
        epoch.GiveUpMove();
        if (failure.MayRecur)
        {
            hasMoveFailed = true;
            record.Note(RunEventKind.Warning, $"{failure.Message} They will change nodes only by a checkpoint.");
        }

        Planner.ChooseFrom(Current, CanMove);
    }

    private sealed record Preparation(PhasePlanner Planner, Decision Decision, Move Move);
}
