using Warpline.Placement;
using Warpline.Plans;
using Warpline.Rollback;

namespace Warpline.Execution;

/// <summary>What the LPs of one epoch in one process share: its terms, two tables and a memory budget.</summary>
internal sealed class NodeContext(EpochTerms terms)
{
    private readonly Dictionary<object, int> owned = new(ReferenceEqualityComparer.Instance);
    private readonly Component?[] called = new Component?[terms.Plan.Calls is null ? 0 : terms.Plan.Components];
    private long bytes;
    private int hostedLps;
    private Topology? topology;
    private object? topologyLock;
    private CoastLog?[]? coastLogs;

    public EpochTerms Terms => terms;

    public ModelPlan Plan => terms.Plan;

    public Partition Partition => terms.Partition;

    public Tuning Tuning => terms.Tuning;

    public int Epoch => terms.Epoch;

    /// <summary>Each component's LP.</summary>
    public ushort[] Owners { get; } = terms.Partition.Expand();

    /// <summary>The components hosted here, by id. An LP touches only its own entries.</summary>
    public Component?[] Components { get; } = new Component?[terms.Plan.Components];

    /// <summary>The same, but with the components that calls join as themselves, and not as their ensembles.</summary>
    public Component?[] Members => Plan.Calls is null ? Components : called;

    public LookbackUse Lookback { get; } = LookbackUse.Of(terms.Protocol, terms.Tuning);

    /// <summary>It takes a pass over every link, so only the protocols that need it pay.</summary>
    public Topology Topology =>
        LazyInitializer.EnsureInitialized(ref topology, ref topologyLock, () => new Topology(this));

    /// <summary>The logs of components that are saved periodically, by id.</summary>
    public CoastLog?[] CoastLogs =>
        LazyInitializer.EnsureInitialized(ref coastLogs, () => new CoastLog?[Plan.Components]);

    public bool HasConservative => Plan.Groups.Exists(IsConservative);

    /// <summary>The cores that the LPs share. The host says, so that a seeded run is the same on every machine.</summary>
    public int Cores { get; init; } = int.MaxValue;

    /// <summary>Whether this process has more LPs than cores.</summary>
    public bool IsCrowded => Volatile.Read(ref hostedLps) > Cores;

    public bool IsOverBudget => Volatile.Read(ref bytes) > terms.Tuning.Memory;

    public bool IsConservative(GroupPlan group) =>
        group.CallPeers?.Any(IsConservativeAlone) ?? IsConservativeAlone(group);

    public SyncMode StandingOf(Member member) =>
        terms.Protocol == Protocol.Hybrid && !Topology.IsEntry(member.Id) ? SyncMode.Interior
        : IsConservative(member.Group) ? SyncMode.Conservative
        : SyncMode.Optimistic;

    public Saving SavingOf(GroupPlan group) => SavingChoice.Of(group, Tuning, Lookback);

    public void CountLp() => Interlocked.Increment(ref hostedLps);

    /// <summary>Accounts for a change in the memory that an LP's events and history take.</summary>
    public void Charge(long change) => Interlocked.Add(ref bytes, change);

    /// <summary>Claims a mutable object for a component. Returns the component that has it, which may be another.</summary>
    public int Claim(object state, int component)
    {
        lock (owned)
        {
            return owned.TryAdd(state, component) ? component : owned[state];
        }
    }

    private bool IsConservativeAlone(GroupPlan group) =>
        group.IsConservative
        || (
            terms.Protocol == Protocol.Mixed
            && (Tuning.Conservative?.Contains(group.Family) ?? group.Layout.Opaque.Length > 0)
        );
}
