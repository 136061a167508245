using System.Runtime.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.State;

namespace Warpline.Execution;

/// <summary>What the event loop does with the first event in the queue.</summary>
internal enum Decision
{
    /// <summary>Run it with no state saved. It can never be undone.</summary>
    Commit,

    /// <summary>Run it so that it can be rolled back.</summary>
    Speculate,

    /// <summary>Run it with no state saved, if it is within its component's lookback.</summary>
    LookBack,

    /// <summary>Set it aside until it is safe, and go on with later events.</summary>
    Park,

    /// <summary>End the turn before it.</summary>
    Wait,
}

/// <summary>
/// A protocol's decision about each event. A policy is a struct, so that the loop is compiled for it and pays only for
/// what it uses.
/// </summary>
internal interface IEventPolicy
{
    /// <summary>May this event run, and must it be undoable?</summary>
    Decision Decide(Component target, in Event e);

    /// <summary>The state has been saved, and the handler is about to run.</summary>
    void BeforeHandler(Component target, HandlerContext context);
}

/// <summary>Runs every event with no state saved.</summary>
internal readonly struct CommitAll : IEventPolicy
{
    public Decision Decide(Component target, in Event e) => Decision.Commit;

    public void BeforeHandler(Component target, HandlerContext context) { }
}

/// <summary>
/// Runs every event with no state saved, in an LP that also speculates. A component that is saved by whole copies logs
/// the event, so that its last copy stays of use. For one that saves no state, even a safe event may be a straggler.
/// </summary>
internal readonly struct CommitAndLog(Rollback.StateSaver saver) : IEventPolicy
{
    public Decision Decide(Component target, in Event e) =>
        target.SyncMode == SyncMode.Unsaved ? Decision.LookBack : Decision.Commit;

    public void BeforeHandler(Component target, HandlerContext context)
    {
        if (target.Saving.IsCoasting())
        {
            saver.LogCommitted(target, context.Current);
        }
    }
}

/// <summary>Runs every event so that it can be rolled back.</summary>
internal readonly struct SpeculateAll : IEventPolicy
{
    public Decision Decide(Component target, in Event e) => Decision.Speculate;

    public void BeforeHandler(Component target, HandlerContext context) { }
}

/// <summary>Like <see cref="SpeculateAll"/>, and the loop also runs what <see cref="OutOfTurn"/> picks.</summary>
internal readonly struct SpeculateOutOfTurn : IEventPolicy
{
    public Decision Decide(Component target, in Event e) => Decision.Speculate;

    public void BeforeHandler(Component target, HandlerContext context) { }
}

/// <summary>Treats each event by its component's <see cref="SyncMode"/>.</summary>
/// <param name="ConservativeBound">Conservative components run what is before this.</param>
/// <param name="InteriorBound">Interior components run what is before this.</param>
/// <param name="IfUnsafe">What becomes of their other events.</param>
internal readonly record struct BySyncMode(Stamp ConservativeBound, Stamp InteriorBound, Decision IfUnsafe)
    : IEventPolicy
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Decision Decide(Component target, in Event e)
    {
        if (target.SyncMode == SyncMode.Optimistic)
        {
            return Decision.Speculate;
        }

        if (target.SyncMode == SyncMode.Unsaved)
        {
            return Decision.LookBack;
        }

        Stamp bound = target.SyncMode == SyncMode.Interior ? InteriorBound : ConservativeBound;
        return e.Stamp < bound ? Decision.Commit : IfUnsafe;
    }

    public void BeforeHandler(Component target, HandlerContext context) { }
}
