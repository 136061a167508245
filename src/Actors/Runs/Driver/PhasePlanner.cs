using Warpline.Placement;
using Warpline.Plans;
using Warpline.Processes;
using Warpline.Protocols;
using Warpline.Protocols.Auto;

namespace Warpline.Runs;

/// <summary>
/// Says which protocol and placement each phase of one epoch has. Under a protocol that a user has named, there is only
/// one phase.
/// </summary>
internal sealed class PhasePlanner
{
    private readonly RunOrder order;
    private readonly Func<int, double>? weights;
    private readonly Dictionary<int, Partition> partitions = [];
    private readonly Dictionary<int, double> lookaheads = [];
    private readonly IPhaseChooser? chooser;

    /// <param name="order">The run.</param>
    /// <param name="tuning">Its settings.</param>
    /// <param name="assignments">The LPs that the nodes offer, or that the run asks for.</param>
    /// <param name="weights">The components' measured weights, if there are any.</param>
    /// <param name="epoch">The epoch's number.</param>
    public PhasePlanner(
        RunOrder order,
        Tuning tuning,
        NodeAssignment[] assignments,
        Func<int, double>? weights,
        int epoch
    )
    {
        this.order = order;
        this.weights = weights;
        int lps = assignments.Sum(assignment => assignment.Lps);
        IsAutomatic = order.Execution.Protocol.Describe().IsAutomatic;
        if (!IsAutomatic)
        {
            First = new Decision(new Choice(order.Execution.Protocol, lps), "");
            return;
        }

        // A switch keeps each component on its node.
        bool isFixed = order.Lps is not null || assignments.Length > 1;
        int most = isFixed ? lps : Math.Min(lps, Plan.Components);
        var options = new Options(isFixed ? lps : 1, most, Plan.Components, Plan.Until, LookaheadWith);
        bool hasFederates = Federating.TimeManager.MembersOf(Plan).Any();
        bool isHeldBack = hasFederates || order.Execution.Pace is not null;
        First = Suitability.First(options, isHeldBack);
        if (tuning.SwitchSeed is { } seed && !hasFederates)
        {
            chooser = new SeededChooser(options, ((ulong)seed << 32) + (uint)epoch);
        }
        else if (most > 1 && !isHeldBack)
        {
            chooser = new TrialChooser(options, First.Choice);
        }
    }

    public bool IsAutomatic { get; }

    public Decision First { get; }

    /// <summary>How soon it wants to see the run again; null if it never switches.</summary>
    public TimeSpan? Period => chooser is null ? null : TimeSpan.FromSeconds(chooser.Period);

    private ModelPlan Plan => order.Plan;

    public Partition PartitionFor(int lps)
    {
        if (!partitions.TryGetValue(lps, out Partition? partition))
        {
            bool lpPerComponent = order.Execution.LpPerComponent && !order.Execution.Protocol.IsSequential();
            partition = Placer.Place(Plan, lpPerComponent ? null : lps, weights);
            partitions[lps] = partition;
        }

        return partition;
    }

    /// <summary>Returns what to switch to, if anything.</summary>
    public Decision? Observe(EpochState state, double seconds) =>
        chooser?.Observe(
            new Reading(seconds, state.Gvt, state.Latest.Counters.Executed, state.Latest.Pending)
            {
                Undone = state.Latest.Counters.RolledBack,
                Rounds = state.Rounds,
                ProcessorSeconds = Environment.CpuUsage.TotalTime.TotalSeconds,
                CompileSeconds = System.Runtime.JitInfo.GetCompilationTime().TotalSeconds,
            }
        );

    private double LookaheadWith(int lps)
    {
        if (!lookaheads.TryGetValue(lps, out double lookahead))
        {
            lookahead = Plan.Routes.LeastLookaheadBetween(PartitionFor(lps).Expand());
            lookaheads[lps] = lookahead;
        }

        return lookahead;
    }
}
