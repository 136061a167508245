namespace Warpline.Components;

/// <summary>Whether a component's events may be undone, under a protocol that treats components differently.</summary>
internal enum SyncMode : byte
{
    /// <summary>It runs an event as soon as that is first in the queue, and may be rolled back.</summary>
    Optimistic,

    /// <summary>It runs an event only when nothing earlier can reach it.</summary>
    Conservative,

    /// <summary>No other LP sends to it, so the guard events of its own LP tell when an event is safe.</summary>
    Interior,
}
