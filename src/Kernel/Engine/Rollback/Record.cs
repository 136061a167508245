using Warpline.Events;
using Warpline.Undo;

namespace Warpline.Rollback;

[Flags]
internal enum RecordFlags : ushort
{
    None = 0,

    /// <summary>It was rolled back. It keeps its place in the ring until fossil collection passes it.</summary>
    Undone = 1,

    /// <summary>No handler ran, because the component had failed.</summary>
    Skipped = 2,

    /// <summary>Its statistics have taken effect.</summary>
    Applied = 4,

    /// <summary>The state before it is in its component's <see cref="CoastLog"/>.</summary>
    Coasted = 8,

    /// <summary>
    /// A lookback procedure ran it. In place of state, it has the position of the record whose state serves.
    /// </summary>
    Absorbed = 16,

    /// <summary>A straggler has been put before it, so its saved state lacks that straggler's effect.</summary>
    Overtaken = 32,

    /// <summary>It ran in a unit with the record before it, and saved no state.</summary>
    Joined = 64,

    /// <summary>
    /// Its saved state is that before a <em>reordered stretch</em>. See <see cref="ReorderedStretches"/>.
    /// </summary>
    BeginsStretch = 128,
}

/// <summary>
/// One speculative event and what undoes it. Its saved state, sent messages and statistics lie in other rings,
/// from the positions here up to those of the next record.
/// </summary>
internal struct Record
{
    public Event Event;

    /// <summary>The position of the same component's record before this one.</summary>
    public long Previous;

    // The engine's own fields of the component, as they were before the event.
    public double LastTime;
    public uint Ordinal;
    public ushort ProtocolTag;

    public RecordFlags Flags;

    // The low 32 bits of positions in the other rings.
    public uint Words;
    public uint References;
    public uint Sent;
    public uint Updates;

    public readonly bool IsUndone => (Flags & RecordFlags.Undone) != 0;

    public readonly bool IsSkipped => (Flags & RecordFlags.Skipped) != 0;

    public readonly bool IsCoasted => (Flags & RecordFlags.Coasted) != 0;

    /// <summary>Whether the state before it must be rebuilt from that of an earlier record.</summary>
    public readonly bool IsDependent => (Flags & (RecordFlags.Overtaken | RecordFlags.Joined)) != 0;

    /// <summary>Where its saved state starts.</summary>
    public readonly LogPosition Fields => new(Words, References);

    public readonly bool IsApplied => (Flags & RecordFlags.Applied) != 0;
}
