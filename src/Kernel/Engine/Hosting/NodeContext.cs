using System.Runtime.InteropServices;
using Warpline.Components;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.State;

namespace Warpline.Hosting;

/// <summary>
/// What the LPs of one epoch in one process share: the model, its placement, the tables by id and a memory budget.
/// </summary>
internal sealed class NodeContext
{
    private readonly EngineRules rules;

    private readonly Lazy<Topology> topology;
    private readonly Lazy<bool> someLpNeverCoasts;
    private readonly Dictionary<Type, object> shared = [];
    private long bytes;
    private int hostedLps;

    public NodeContext(int epoch, ModelPlan plan, Partition partition, Tuning tuning, EngineRules rules)
    {
        this.rules = rules;
        Epoch = epoch;
        Plan = plan;
        Partition = partition;
        Tuning = tuning;
        Owners = partition.Expand();
        SharedState = new SharedState(plan);
        Receivers = new Component?[plan.Components];
        Members = plan.Calls is null ? Receivers : new Component?[plan.Components];
        Lookback = LookbackUse.Of(rules.Lookback, tuning);
        topology = new(() => new Topology(plan, Owners, partition.Lps, IsConservative));
        someLpNeverCoasts = new(() => Enumerable.Range(0, partition.Lps).Any(MayNeverCoast));
    }

    public int Epoch { get; }

    public ModelPlan Plan { get; }

    public Partition Partition { get; }

    public Tuning Tuning { get; }

    /// <summary>Each component's LP.</summary>
    public ushort[] Owners { get; }

    /// <summary>
    /// What takes the events of each component that is hosted here, by id: the component, or the call group that it is
    /// in. An LP touches only its own entries.
    /// </summary>
    public Component?[] Receivers { get; }

    /// <summary>The components themselves, by id.</summary>
    public Component?[] Members { get; }

    public LookbackUse Lookback { get; }

    public SharedState SharedState { get; }

    /// <summary>It takes a pass over every link, so it is built only if a protocol asks for it.</summary>
    public Topology Topology => topology.Value;

    public bool HasConservative => Plan.Groups.Exists(IsConservative);

    /// <summary>False if every LP of the run, on any node, has a component that is saved by whole copies.</summary>
    public bool SomeLpNeverCoasts => someLpNeverCoasts.Value;

    /// <summary>
    /// The cores that the LPs share. The host gives the number, so that a seeded run is the same on every machine.
    /// </summary>
    public int Cores { get; init; } = int.MaxValue;

    /// <summary>Whether this process has more LPs than cores.</summary>
    public bool IsOversubscribed => Volatile.Read(ref hostedLps) > Cores;

    public bool IsOverBudget => Volatile.Read(ref bytes) > Tuning.Memory;

    /// <summary>
    /// Whether a group never speculates. One that is joined by calls to such a group does not either.
    /// </summary>
    public bool IsConservative(ComponentGroup group) =>
        group.Whole.CallPeers?.Any(IsConservativeAlone) ?? IsConservativeAlone(group.Whole);

    public SyncMode SyncModeOf(Member member)
    {
        if (rules.HasInterior && !Topology.IsEntry(member.Id))
        {
            return SyncMode.Interior;
        }

        return IsConservative(member.Group) ? SyncMode.Conservative : SyncMode.Optimistic;
    }

    public Saving SavingOf(ComponentGroup group) => SavingChoice.Of(group, Tuning, Lookback);

    /// <summary>
    /// A table by component id, made when the first LP asks for it. An LP touches only its own entries.
    /// </summary>
    public T?[] TableOf<T>()
        where T : class
    {
        lock (shared)
        {
            ref object? table = ref CollectionsMarshal.GetValueRefOrAddDefault(shared, typeof(T), out _);
            table ??= new T?[Plan.Components];
            return (T?[])table;
        }
    }

    public void CountLp() => Interlocked.Increment(ref hostedLps);

    /// <summary>Accounts for a change in the memory that an LP's events and history take.</summary>
    public void Charge(long change) => Interlocked.Add(ref bytes, change);

    private bool IsConservativeAlone(ComponentGroup group) =>
        group.IsConservative || Tuning.Demoted.Contains(group.Family) || rules.MakesConservative(group, Tuning);

    // Members of a call group are saved as that group decides, which is known only where they are hosted.
    private bool MayNeverCoast(int lp) =>
        Plan.GroupsIn(Partition.RangesOf(lp))
            .All(share => share.Group.Whole.CallPeers is not null || !SavingOf(share.Group).IsCoasting());
}
