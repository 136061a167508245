using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Events;
using Warpline.Statistics;

namespace Warpline.Undo;

/// <summary>
/// The part of an LP's history that a running handler writes to: the events that it sends, the statistics that it
/// records, and the changes that it makes to collections. Each speculative event has a record in the history, which is
/// known by its position. The history derives from this class so that both are one object on the hot path.
/// </summary>
internal abstract class UndoLog
{
    /// <summary>The events that uncommitted handlers have sent, in order of sending.</summary>
    public Ring<Event> Sent;

    /// <summary>The statistics that uncommitted handlers have recorded.</summary>
    public Ring<StatisticUpdate> Updates;

    private readonly Dictionary<Type, object> collectionLogs = [];

    /// <summary>Whether the running handler's changes must be undoable.</summary>
    public bool IsRecording { get; set; }

    /// <summary>The position of the newest record, which is the running handler's.</summary>
    public long Latest { get; protected set; } = -1;

    /// <summary>The position of the oldest record. All before it are committed.</summary>
    public long Tail { get; protected set; }

    /// <summary>The word in the newest record that a handler leaves for its reverse handler.</summary>
    public abstract ref ulong ReverseMemo { get; }

    /// <summary>The log that all the LP's collections share for one type of change.</summary>
    public StrongBox<Ring<T>> LogOf<T>()
    {
        ref object? log = ref CollectionsMarshal.GetValueRefOrAddDefault(collectionLogs, typeof(T), out _);
        log ??= new StrongBox<Ring<T>>();
        return (StrongBox<Ring<T>>)log;
    }
}
