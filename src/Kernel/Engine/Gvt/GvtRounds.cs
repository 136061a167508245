using System.Diagnostics;
using Warpline.Events;

namespace Warpline.Gvt;

// Global virtual time (GVT) by Samadi's algorithm (Samadi 1985).
//
// GVT is a stamp before which no event will ever run or be undone. The coordinator finds it in rounds, while the LPs
// go on working:
//
// 1. It sends every LP a poll, which carries the round's number and the GVT of the round before (this file).
// 2. Each LP answers once, at the end of a turn, with its local minimum (LocalMinimum.cs). A protocol with barriers
//    first runs all that it may (LogicalProcess.IsTimeToAnswer).
// 3. The reports are merged on their way back, first on each node (Relay.cs) and then here (Reduction.cs).
// 4. When all have reported, the least of the local minima is the new GVT.
//
// The LPs report at different moments, and messages are in transit meanwhile. LocalMinimum.cs shows why the least of
// the reports is a lower bound all the same. Rounds never overlap: Coordination/Coordinator.cs begins the next when
// one has ended. A poll that gets no answer is sent again, and an LP answers a repeated poll with the same report.
//
// The glossary in docs/architecture.md explains epochs, cuts, federates and notes, which polls and reports also serve.

/// <summary>The coordinator's half of the GVT algorithm.</summary>
/// <param name="reporters">How many LPs or relays report directly.</param>
/// <param name="start">The time of the checkpoint that the epoch starts from.</param>
/// <param name="send">Sends a poll to one reporter.</param>
internal sealed class GvtRounds(int reporters, double start, Action<int, Poll> send)
{
    private readonly Reduction reduction = new(reporters);
    private long roundAtLastTick;

    public Stamp Gvt { get; private set; } = Stamp.At(start);

    /// <inheritdoc cref="Poll.Lbts"/>
    public Stamp Lbts { get; private set; } = Stamp.At(start);

    /// <summary>The poll of the latest round, or null before the first.</summary>
    public Poll? Poll => reduction.Poll;

    /// <summary>The number of the latest round, from 1.</summary>
    public long Round => Poll?.Round ?? 0;

    /// <summary>The merged report of the last round that was completed.</summary>
    public Report Latest { get; private set; } = new();

    /// <summary>Begins the next round.</summary>
    public void Begin(Poll poll)
    {
        Debug.Assert(poll.Round == Round + 1, "Rounds are numbered without gaps.");
        Debug.Assert(
            Poll is null || reduction.Result is not null,
            "A round begins only when the one before has ended."
        );
        reduction.Begin(poll);
        for (int reporter = 0; reporter < reporters; reporter++)
        {
            send(reporter, poll);
        }
    }

    /// <summary>Takes a report. Returns whether it completed the round, and so gave a new GVT.</summary>
    /// <param name="report">The report. One of another round or epoch, or a repeat, is ignored.</param>
    /// <param name="earliestFromOutside">A federate may yet send for any time from this on, so GVT stays there.</param>
    public bool Receive(Report report, double earliestFromOutside)
    {
        if (!reduction.Add(report))
        {
            return false;
        }

        Latest = reduction.Result!;

        // A batch counts until it is acknowledged, which may be long after its events have run. So a round's minimum
        // can be below an earlier bound, which still holds.
        Gvt = Stamp.Max(Gvt, Stamp.Min(Latest.Earliest, Stamp.At(earliestFromOutside)));
        Lbts = Stamp.Max(Lbts, Latest.Lbts);
        return true;
    }

    /// <summary>Polls again those that have left a round unanswered since the last tick of real time.</summary>
    public void Tick()
    {
        if (Round == roundAtLastTick && Poll is { } poll)
        {
            foreach (int reporter in reduction.Missing)
            {
                send(reporter, poll);
            }
        }

        roundAtLastTick = Round;
    }
}
