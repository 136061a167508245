using Warpline.LpActors;
using Warpline.Messaging;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.Protocols;
using Warpline.Protocols.Auto;

namespace Warpline.Runs;

/// <summary>
/// Says which protocol and layout each phase has, for as long as the same nodes are on offer. Under a protocol that a
/// user has named, there is only one phase.
/// </summary>
internal sealed class PhasePlanner
{
    /// <summary>A model goes to fewer nodes only if it would take at most this share of their memory.</summary>
    private const double MostShareOfMemory = 0.5;

    private readonly RunOrder order;
    private readonly Tuning tuning;
    private readonly NodeDirectory directory;
    private readonly Func<int, double>? weights;
    private readonly ulong seed;
    private readonly Dictionary<int, Partition> partitions = [];
    private readonly Dictionary<int, double> lookaheads = [];
    private IPhaseChooser? chooser;

    /// <param name="order">The run.</param>
    /// <param name="tuning">Its settings.</param>
    /// <param name="directory">The nodes.</param>
    /// <param name="offer">The LPs that the nodes offer, or that the run asks for.</param>
    /// <param name="weights">The components' measured weights, if there are any.</param>
    /// <param name="epoch">The epoch's number.</param>
    public PhasePlanner(
        RunOrder order,
        Tuning tuning,
        NodeDirectory directory,
        NodeAssignment[] offer,
        Func<int, double>? weights,
        int epoch
    )
    {
        this.order = order;
        this.tuning = tuning;
        this.directory = directory;
        this.weights = weights;
        seed = ((ulong)(tuning.SwitchSeed ?? 0) << 32) + (uint)epoch;
        Offer = offer;
        Plan.Routes.Check(keepsAll: offer.Length == 1);
        int lps = offer.Sum(node => node.Lps);
        if (!IsAutomatic)
        {
            First = new Decision(new Choice(order.Execution.Protocol, lps), "");
            return;
        }

        // A run begins on all its nodes, since nobody knows yet whether it fits on fewer.
        bool isFixed = order.Lps is not null || offer.Length > 1;
        First = Suitability.First(isFixed ? OptionsWith(lps, lps) : FreeOptions(), IsHeldBack);
        ChooseFrom(First.Choice, mayMove: Plan.Unsaveable is null);
    }

    public NodeAssignment[] Offer { get; }

    public bool IsAutomatic => order.Execution.Protocol.Describe().IsAutomatic;

    public Decision First { get; }

    /// <summary>How soon it wants to see the run again; null if it never switches.</summary>
    public TimeSpan? Period => chooser is null ? null : TimeSpan.FromSeconds(chooser.Period);

    private ModelPlan Plan => order.Plan;

    private bool HasFederates => Federating.TimeManager.MembersOf(Plan).Any();

    private bool IsHeldBack => HasFederates || order.Execution.Pace is not null;

    /// <summary>Forgets all trials, and goes on from a choice that is running.</summary>
    /// <param name="current">That choice.</param>
    /// <param name="mayMove">Whether components can go from node to node.</param>
    public void ChooseFrom(Choice current, bool mayMove)
    {
        bool keepsNodes = Offer.Length > 1 && (!mayMove || tuning.Nodes == NodeUse.All);
        Options options = order.Lps is not null || keepsNodes ? OptionsWith(current.Lps, current.Lps) : FreeOptions();
        chooser = null;
        if (IsAutomatic && tuning.SwitchSeed is not null && !HasFederates)
        {
            chooser = new SeededChooser(options, seed);
        }
        else if (IsAutomatic && options.MostLps > 1 && !IsHeldBack)
        {
            chooser = new TrialChooser(options, current);
        }
    }

    public Layout LayoutFor(int lps)
    {
        NodeAssignment[] nodes = NodeAssignment.Pack(Offer, lps);
        return new Layout(PartitionFor(lps), nodes) { Lookahead = nodes.Length > 1 ? LookaheadWith(lps) : null };
    }

    /// <summary>Returns what to switch to, if anything.</summary>
    /// <param name="state">The coordinator's figures.</param>
    /// <param name="seconds">The epoch's running time.</param>
    /// <param name="nodes">How many nodes the run is on.</param>
    public Decision? Observe(EpochState state, double seconds, int nodes) =>
        chooser?.Observe(
            new Reading(seconds, state.Gvt, state.Latest.Counters.Executed, state.Latest.Pending)
            {
                Undone = state.Latest.Counters.RolledBack,
                Rounds = state.Rounds,
                ProcessorSeconds =
                    nodes > 1 ? state.Latest.Counters.BusySeconds : Environment.CpuUsage.TotalTime.TotalSeconds,
                CompileSeconds =
                    nodes > 1
                        ? state.Latest.Counters.CompileSeconds
                        : System.Runtime.JitInfo.GetCompilationTime().TotalSeconds,
            }
        );

    private Options FreeOptions()
    {
        int offered = Offer.Sum(node => node.Lps);
        return OptionsWith(1, Offer.Length > 1 ? offered : Math.Min(offered, Plan.Components));
    }

    private Options OptionsWith(int leastLps, int mostLps) =>
        new(leastLps, mostLps, Plan.Components, Plan.Until, LookaheadWith)
        {
            NodesFor = lps => NodeAssignment.Pack(Offer, lps).Length,
            Nearest = ToWholeNodes,
            Fits = Fits,
            Links = Plan.Routes.Links,
            UnsavedShare = LookbackUse.Of(LookbackSupport.PromisesByDefault, tuning).Unsaved
                ? Suitability.UnsavedShareOf(Plan)
                : 0,
        };

    private int ToWholeNodes(int lps) =>
        lps <= Offer[0].Lps ? lps : Offer.Select(node => node.FirstLp + node.Lps).MinBy(whole => Math.Abs(whole - lps));

    private bool Fits(int lps)
    {
        NodeAssignment[] nodes = NodeAssignment.Pack(Offer, lps);
        NodeStatus?[] working =
        [
            .. Offer.Select(node => directory.StatusOf(node.Peer)).Where(status => status?.Epoch is not null),
        ];
        double bytesPerLp = working.Sum(status => (double)status!.MemoryBytes) / lps;
        return nodes.Length == Offer.Length
            || nodes.Length >= working.Length
            || nodes.All(node =>
                bytesPerLp * node.Lps <= MostShareOfMemory * directory.StatusOf(node.Peer)?.MemoryLimit
            );
    }

    private Partition PartitionFor(int lps)
    {
        if (!partitions.TryGetValue(lps, out Partition? partition))
        {
            bool lpPerComponent = order.Execution.LpPerComponent && !order.Execution.Protocol.IsSequential();
            double[] speeds = Layout.SpeedsOf(NodeAssignment.Pack(Offer, lps));
            partition = Placer.Place(Plan, lpPerComponent ? null : lps, weights, speeds);
            partitions[lps] = partition;
        }

        return partition;
    }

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
