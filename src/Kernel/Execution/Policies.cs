using System.Runtime.CompilerServices;
using Warpline.Events;

namespace Warpline.Execution;

/// <summary>What the event loop does with the first event in the queue.</summary>
internal enum Ruling
{
    /// <summary>Run it for good.</summary>
    Commit,

    /// <summary>Run it so that it can be rolled back.</summary>
    Speculate,

    /// <summary>Set it aside until it is safe, and go on with later events.</summary>
    Park,

    /// <summary>End the turn before it.</summary>
    Wait,
}

/// <summary>Whether a component's events may be undone, where a protocol treats components differently.</summary>
internal enum SyncMode : byte
{
    Optimistic,

    /// <summary>It runs an event only when nothing earlier can reach it.</summary>
    Conservative,

    /// <summary>No other LP sends to it, so the guard events of its own LP tell when it is safe.</summary>
    Interior,
}

/// <summary>A protocol's answers about each event. It is a struct, so that the loop is compiled for it and pays only for what it asks.</summary>
internal interface IEventPolicy
{
    /// <summary>May this event run, and must it be undoable?</summary>
    Ruling Judge(Component target, in Event e);

    /// <summary>The state is saved, and the handler is about to run.</summary>
    void Enter(Component target, Executive host);
}

/// <summary>Runs events for good.</summary>
internal readonly struct Irrevocably : IEventPolicy
{
    public Ruling Judge(Component target, in Event e) => Ruling.Commit;

    public void Enter(Component target, Executive host) { }
}

/// <summary>Runs events so that they can be rolled back.</summary>
internal readonly struct Speculatively : IEventPolicy
{
    public Ruling Judge(Component target, in Event e) => Ruling.Speculate;

    public void Enter(Component target, Executive host) { }
}

/// <summary>Treats each event by its component's standing.</summary>
/// <param name="Safe">Conservative components run what is before this.</param>
/// <param name="Guarded">Interior components run what is before this.</param>
/// <param name="Unsafe">What becomes of their other events.</param>
internal readonly record struct Selectively(Stamp Safe, Stamp Guarded, Ruling Unsafe) : IEventPolicy
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Ruling Judge(Component target, in Event e) =>
        target.SyncMode == SyncMode.Optimistic ? Ruling.Speculate
        : e.Stamp < (target.SyncMode == SyncMode.Interior ? Guarded : Safe) ? Ruling.Commit
        : Unsafe;

    public void Enter(Component target, Executive host) { }
}
