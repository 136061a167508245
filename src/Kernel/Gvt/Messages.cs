using Warpline.Events;
using Warpline.Execution;

namespace Warpline.Gvt;

/// <summary>Begins a GVT round, and announces the result of the last.</summary>
/// <param name="Epoch">Refused by LPs of any other epoch.</param>
/// <param name="Round">Counts from 1.</param>
/// <param name="Gvt">No event before it will ever run or be undone.</param>
/// <param name="Limit">No event at or after this time may stay executed: the end of the run, or a checkpoint's cut.</param>
/// <param name="UnderMemoryPressure">Some node is over its memory budget, so all speculation must be given up.</param>
/// <param name="Lbts">Nothing before it will be sent, or is in transit, on the links that the protocol protects.</param>
/// <param name="Barrier">No event at or after this time may run yet. It only rises.</param>
internal sealed record Poll(
    int Epoch,
    long Round,
    Stamp Gvt,
    double Limit,
    bool UnderMemoryPressure,
    Stamp Lbts,
    double Barrier
)
{
    /// <summary>What comes from the model's federates, if anything.</summary>
    public Federating.Import? Import { get; init; }
}

/// <summary>An answer to a poll, from one LP or merged over several.</summary>
internal sealed record Report
{
    public int Epoch { get; init; }

    public long Round { get; init; }

    /// <summary>The reporter's number among those of its parent.</summary>
    public int From { get; init; }

    /// <summary>The earliest event that is pending or in transit.</summary>
    public Stamp Earliest { get; init; }

    /// <summary>The earliest that a message may yet arrive by a link that the protocol protects.</summary>
    public Stamp Lbts { get; init; }

    /// <summary>The LP that has the earliest event.</summary>
    public int Laggard { get; init; }

    /// <summary>The latest time of anything that cannot be undone.</summary>
    public double IrreversibleUpTo { get; init; }

    /// <summary>Whether every message sent has been acknowledged.</summary>
    public bool AllAcknowledged { get; init; }

    public bool OverBudget { get; init; }

    /// <summary>Events waiting in queues.</summary>
    public long Pending { get; init; }

    /// <summary>Totals since the epoch began.</summary>
    public Counters Counters { get; init; }

    /// <summary>The notes of all events before the poll's GVT that no earlier report carried.</summary>
    public IReadOnlyList<Note> Notes { get; init; } = [];
}
