using System.Runtime.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Hosting;
using Warpline.State;

namespace Warpline.Execution;

// Pipelined and aggregate events (Perumalla's tutorial, section 4.6.1.2).
//
// Both run an event before its turn, straight after another. A pipelined event is one that the last handler has just
// caused, so it never enters the queue's buckets. An aggregate is a unit of one component's events, with the state
// saved only before the first.
//
// If such an event proves early, the event that it overtook is a straggler, and the component is rolled back. A
// rollback into a unit restores its state and coasts forward. Only a timer that the early event cancels would go
// unnoticed, so the router reports that.

/// <summary>Picks the events that an optimistic LP runs before their turn.</summary>
internal sealed unsafe class OutOfTurn(
    NodeContext node,
    HandlerContext context,
    PendingEvents pending,
    EventCounter counter
)
{
    /// <summary>A longer unit would save little more, and a rollback into it must run all its start again.</summary>
    private const int MaxUnit = 8;

    /// <summary>So many of the events that are next in the queue are searched for a unit's next.</summary>
    private const int SearchLength = 16;

    private readonly EventQueue queue = pending.Queue;
    private int unitLength;

    public bool Pipelines { get; set; }

    public bool Aggregates { get; set; }

    /// <summary>How far ahead of the queue's first event another may run, in simulated time.</summary>
    public double Reach { get; set; }

    /// <summary>The latest event that has been taken. It may be later than the last one to run.</summary>
    public Stamp Furthest { get; set; }

    /// <summary>Whether the event that was taken shares the saved state of the one before.</summary>
    public bool Joins => unitLength > 1;

    /// <summary>An event has come from the head of the queue. Returns the bound on those that may follow it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Stamp Begin(double time, Stamp horizon)
    {
        unitLength = 1;
        return Stamp.Min(horizon, new Stamp(time + Reach, uint.MaxValue));
    }

    /// <summary>Makes another event the current one, if one suits.</summary>
    /// <param name="component">The component whose handler has just run.</param>
    /// <param name="caused">How many events that handler has queued.</param>
    /// <param name="before">The event must be before this.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryTake(Component component, int caused, Stamp before)
    {
        Event* effect = queue.FirstOfNewest(caused);
        if (effect is not null && (effect->IsAnti || effect->Stamp >= before))
        {
            effect = null;
        }

        if (Aggregates && TryJoin(component, effect, before))
        {
            return true;
        }

        if (!Pipelines || effect is null)
        {
            return false;
        }

        Take(effect);
        queue.RemoveStaged(effect);
        unitLength = 1;
        counter.Counters.Pipelined++;
        return true;
    }

    private bool TryJoin(Component component, Event* effect, Stamp before)
    {
        // The members of a call group save their own state, and a lookback procedure needs a state for each event.
        bool canShareState =
            component.Saving.IsIncremental() && component is not Composition.CallGroup && !node.Absorbs(component);
        if (unitLength == MaxUnit || !canShareState)
        {
            return false;
        }

        Event* queued = queue.FindSorted(component.Id, SearchLength, out int place);
        if (
            effect is not null
            && effect->Target == component.Id
            && (queued is null || Event.Precedes(*effect, *queued))
        )
        {
            Take(effect);
            queue.RemoveStaged(effect);
        }
        else if (queued is not null && queued->Stamp < before && !MayBeCancelled(*queued))
        {
            Take(queued);
            queue.RemoveSorted(place);
        }
        else
        {
            return false;
        }

        unitLength++;
        return true;
    }

    /// <summary>A timer that has been cancelled stays in the queue until its anti-message comes first.</summary>
    private bool MayBeCancelled(in Event e) => e.IsAnti || (e.IsTimer && pending.AntiMessages > 0);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Take(Event* e)
    {
        Event.CopyWords(*e, ref context.Current);
        Furthest = Stamp.Max(Furthest, e->Stamp);
    }
}
