using Warpline.Events;
using Warpline.Federating;
using Warpline.Hosting;
using Warpline.Statistics;

namespace Warpline.Gvt;

/// <summary>Begins a GVT round, and announces the result of the one before.</summary>
/// <param name="Epoch">LPs of any other epoch ignore it.</param>
/// <param name="Round">Counts from 1.</param>
/// <param name="Gvt">No event before it will ever run or be undone.</param>
/// <param name="Limit">
/// No event at or after this time may stay executed: the end of the run, or a checkpoint's cut.
/// </param>
/// <param name="UnderMemoryPressure">
/// Some node is over its memory budget, so all speculative work must be undone.
/// </param>
/// <param name="Lbts">
/// The lower bound on timestamps: nothing before it is in transit, or will be sent, on the links that the protocol
/// protects. Those are the links between LPs, or in mixed mode the links into conservative components.
/// </param>
/// <param name="Barrier">
/// No event at or after this time may run yet, on account of pacing or a federate. It only rises.
/// </param>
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
    public Import? Import { get; init; }

    /// <summary>The last round's <see cref="Report.Sent"/>, which each LP must receive before it goes on.</summary>
    public EventCount[] Expected { get; init; } = [];
}

/// <summary>An answer to a poll, from one LP or merged over several.</summary>
internal sealed record Report
{
    public int Epoch { get; init; }

    public long Round { get; init; }

    /// <summary>The reporter's number among those of its parent.</summary>
    public int From { get; init; }

    /// <summary>The local minimum: the earliest event that is pending or in transit.</summary>
    public Stamp Earliest { get; init; }

    /// <summary>The earliest that a message may yet arrive by a link that the protocol protects.</summary>
    public Stamp Lbts { get; init; }

    /// <summary>The LP that has the earliest event, and so holds GVT back.</summary>
    public int Laggard { get; init; }

    /// <summary>The latest time of anything that cannot be undone. A checkpoint's cut must lie after it.</summary>
    public double IrreversibleUpTo { get; init; }

    /// <summary>Whether every batch that was sent has been acknowledged.</summary>
    public bool AllAcknowledged { get; init; }

    /// <summary>With counted supersteps, the events that were sent since the report before.</summary>
    public EventCount[] Sent { get; init; } = [];

    public bool OverBudget { get; init; }

    /// <summary>Events waiting in queues.</summary>
    public long Pending { get; init; }

    /// <summary>Totals since the epoch began.</summary>
    public Counters Counters { get; init; }

    /// <summary>The notes of all events before the poll's GVT that no earlier report carried.</summary>
    public IReadOnlyList<Note> Notes { get; init; } = [];

    /// <summary>The rows of the same events. The coordinator passes them on unread.</summary>
    public IReadOnlyList<RowBlock> Rows { get; init; } = [];
}
