namespace Warpline.Components;

/// <summary>Whether a component's events may be undone, under a protocol that treats components differently.</summary>
internal enum SyncMode : byte
{
    /// <summary>It runs an event as soon as that is first in the queue, and may be rolled back.</summary>
    Optimistic,

    /// <summary>It runs an event only when nothing earlier can reach it.</summary>
    Conservative,

    /// <summary>No straggler can reach it, since the guard events of its own LP tell when an event is safe.</summary>
    Interior,

    /// <summary>It runs an event once that is within its lookback, and takes every straggler itself.</summary>
    Unsaved,
}
