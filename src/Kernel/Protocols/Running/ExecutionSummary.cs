using Warpline.Hosting;
using Warpline.Protocols;
using Warpline.Protocols.Auto;

namespace Warpline;

/// <summary>How a run was carried out. Unlike the rest of a result, this differs from run to run.</summary>
public sealed record ExecutionSummary
{
    /// <summary>How many phases are kept.</summary>
    internal const int MaxPhases = 64;

    /// <summary>
    /// The protocol of the last epoch. Under <see cref="Protocol.Auto"/>, the one that ran the most events.
    /// </summary>
    public Protocol Protocol { get; init; }

    /// <summary>
    /// LPs in the last epoch. Under <see cref="Protocol.Auto"/>, the number that ran the most events.
    /// </summary>
    public int Lps { get; init; } = 1;

    /// <summary>Nodes in the last epoch. Under <see cref="Protocol.Auto"/>, a phase may use fewer.</summary>
    public int Nodes { get; init; } = 1;

    /// <summary>Wall time from the first event to the last commit.</summary>
    public double Seconds { get; init; }

    /// <summary>Handlers run, speculative ones included.</summary>
    public long Processed { get; init; }

    /// <summary>Events undone.</summary>
    public long RolledBack { get; init; }

    /// <summary>Events before which their component's state was saved, so that they could be undone.</summary>
    public long Saved { get; init; }

    /// <summary>Events that ran at the tail of their cause, and bypassed the queue.</summary>
    public long Pipelined { get; init; }

    /// <summary>Events that ran in a unit with an earlier one of their component, and shared its saved state.</summary>
    public long Aggregated { get; init; }

    /// <summary>Cancellations that rollbacks sent to other LPs.</summary>
    public long AntiMessages { get; init; }

    /// <summary>Messages that carried only a promise about time.</summary>
    public long NullMessages { get; init; }

    /// <summary>Events that arrived in their component's past.</summary>
    public long Stragglers { get; init; }

    /// <summary>Stragglers that a direct lookback procedure took with no rollback.</summary>
    public long Absorbed { get; init; }

    /// <summary>Times that a GVT round freed an LP which null messages had not.</summary>
    public long Deadlocks { get; init; }

    /// <summary>Rounds of polling the LPs.</summary>
    public long GvtRounds { get; init; }

    /// <summary>Barriers passed, under a protocol that has them.</summary>
    public long Supersteps { get; init; }

    /// <summary>Checkpoints committed.</summary>
    public int Checkpoints { get; init; }

    /// <summary>Times that the run went back to a checkpoint because something was lost.</summary>
    public int Recoveries { get; init; }

    /// <summary>Stretches of the run on one placement.</summary>
    public int Epochs { get; init; } = 1;

    /// <summary>
    /// What <see cref="Protocol.Auto"/> chose, in order; empty under any other protocol. Past 64, those with the fewest
    /// events are left out.
    /// </summary>
    public IReadOnlyList<ExecutionPhase> Phases { get; init; } = [];

    /// <summary>This summary with a phase begun. One that a recovery has gone back over is dropped.</summary>
    internal ExecutionSummary Beginning(Decision decision, double from, int nodes = 1)
    {
        List<ExecutionPhase> phases = [.. Phases.Where(phase => phase.From < from)];
        if (phases.Count == MaxPhases)
        {
            phases.Remove(phases.Skip(1).MinBy(phase => phase.Events)!);
        }

        phases.Add(
            new ExecutionPhase
            {
                From = from,
                Protocol = decision.Choice.Protocol,
                Lps = decision.Choice.Lps,
                Nodes = nodes,
                Reason = decision.Reason,
            }
        );
        return this with { Protocol = decision.Choice.Protocol, Lps = decision.Choice.Lps, Phases = phases };
    }

    /// <summary>This summary as a result gives it, with the protocol and LPs that ran the most events.</summary>
    internal ExecutionSummary Concluded()
    {
        if (Phases.Count == 0)
        {
            return this;
        }

        (Protocol protocol, int lps) = Phases
            .GroupBy(phase => (phase.Protocol, phase.Lps))
            .MaxBy(alike => alike.Sum(phase => phase.Events))!
            .Key;
        return this with { Protocol = protocol, Lps = lps };
    }

    /// <summary>This summary with an epoch's work added.</summary>
    internal ExecutionSummary Plus(in Counters counters, long rounds) =>
        this with
        {
            Processed = Processed + counters.Processed,
            RolledBack = RolledBack + counters.RolledBack,
            Saved = Saved + counters.Saved,
            Pipelined = Pipelined + counters.Pipelined,
            Aggregated = Aggregated + counters.Aggregated,
            AntiMessages = AntiMessages + counters.AntiMessages,
            NullMessages = NullMessages + counters.NullMessages,
            Stragglers = Stragglers + counters.Stragglers,
            Absorbed = Absorbed + counters.Absorbed,
            Deadlocks = Deadlocks + counters.Deadlocks,
            GvtRounds = GvtRounds + rounds,
            Phases = Phases is [.., var last]
                ? [.. Phases.SkipLast(1), last with { Events = last.Events + counters.Executed }]
                : Phases,
            Supersteps = Supersteps + (Protocol.Describe().RoundsAreSupersteps ? rounds : 0),
        };
}
