using Warpline.Events;
using Warpline.Statistics;

namespace Warpline.Undo;

/// <summary>A collection that can take back the changes that it has logged.</summary>
internal interface IUndoable
{
    /// <summary>Undoes the changes made by the given record of the history and by all later ones.</summary>
    void Undo(long record);
}

/// <summary>
/// The part of an LP's history that a running handler writes to: the events that it sends, the statistics that it
/// records, and the changes that it makes to collections. Each speculative event has a record in the history, which is
/// known by its position. The history derives from this class so that both are one object on the hot path.
/// </summary>
/// <remarks>
/// A collection that is a read-only field of a component with no other mutable objects is <em>bound</em> to the log,
/// and a rollback finds it in that field. Any other may have been made at any time, inside any object. It finds the log
/// through the running thread, and enters itself in a list when an event first changes it.
/// </remarks>
internal abstract class UndoLog(GrowthAlarm alarm)
{
    /// <summary>The copies of state that were taken before uncommitted events.</summary>
    public FieldLog Fields;

    /// <summary>The events that uncommitted handlers have sent, in order of sending.</summary>
    public Ring<Event> Sent;

    /// <summary>The statistics that uncommitted handlers have recorded.</summary>
    public Ring<StatisticUpdate> Updates;

    [ThreadStatic]
    private static UndoLog? current;

    private readonly Dictionary<Type, ChangeLog> logsByType = [];
    private readonly List<ChangeLog> changeLogs = [];
    private ChangeLog<Touch>? touches;
    private long recordForUnbound = -1;

    /// <summary>The log of the LP whose events this thread is running.</summary>
    public static UndoLog? Current
    {
        get => current;
        set => current = value;
    }

    public GrowthAlarm Alarm => alarm;

    /// <summary>Whether the running handler's changes must be undoable.</summary>
    public bool IsRecording { get; set; }

    /// <summary>Whether collections that are not bound must log the running handler's changes.</summary>
    public bool IsRecordingUnbound => recordForUnbound == Latest && IsRecording;

    /// <summary>The position of the newest record, which is the running handler's.</summary>
    public long Latest { get; protected set; } = -1;

    /// <summary>The position of the oldest record. All before it are committed.</summary>
    public long Tail { get; protected set; }

    /// <summary>The word in the newest record that a handler leaves for its reverse handler.</summary>
    public abstract ref ulong ReverseMemo { get; }

    /// <summary>The memory that the changes to collections take.</summary>
    protected long ChangeBytes
    {
        get
        {
            long bytes = 0;
            foreach (ChangeLog log in changeLogs)
            {
                bytes += log.Bytes;
            }

            return bytes;
        }
    }

    /// <summary>Makes the collections that are not bound log their changes, for the newest record only.</summary>
    public void RecordUnbound() => recordForUnbound = Latest;

    /// <summary>Notes that the running handler is about to change a collection that is not bound.</summary>
    public void OnFirstChange(IUndoable collection)
    {
        touches ??= LogOf<Touch>();
        touches.Changes.Add() = new Touch(Latest, collection);
    }

    /// <summary>Undoes what one record's event did to the collections that are not bound.</summary>
    public void UndoUnbound(long record)
    {
        if (touches is null)
        {
            return;
        }

        for (
            long at = touches.FirstFrom(record);
            at < touches.Changes.Head && touches.Changes[at].Record == record;
            at++
        )
        {
            touches.Changes[at].Collection.Undo(record);
        }
    }

    /// <summary>The log that all the LP's collections share for one type of change.</summary>
    public ChangeLog<T> LogOf<T>()
        where T : struct, IChange
    {
        if (!logsByType.TryGetValue(typeof(T), out ChangeLog? log))
        {
            log = new ChangeLog<T>(this);
            logsByType[typeof(T)] = log;
            changeLogs.Add(log);
        }

        return (ChangeLog<T>)log;
    }

    /// <summary>Drops the changes of the committed records. It visits the logs, and never a collection.</summary>
    protected void DropCommittedChanges()
    {
        foreach (ChangeLog log in changeLogs)
        {
            log.DropBefore(Tail);
        }
    }

    protected void ShrinkChangeLogs()
    {
        foreach (ChangeLog log in changeLogs)
        {
            log.Shrink();
        }
    }

    private readonly record struct Touch(long Record, IUndoable Collection) : IChange;
}
