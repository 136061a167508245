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
    private readonly Lazy<double> crossLookahead;
    private readonly Lazy<bool> hasUnsavedClass;
    private readonly Dictionary<Type, object> shared = [];
    private long bytes;
    private int hostedLps;

    public NodeContext(
        int epoch,
        ModelPlan plan,
        Partition partition,
        Tuning tuning,
        EngineRules rules,
        Handover? from = null,
        Range? lps = null
    )
    {
        this.rules = rules;
        Epoch = epoch;
        Plan = plan;
        Partition = partition;
        Tuning = tuning;
        Predecessor = from;
        KeepsPlacement =
            from is not null
            && from.Node.Partition.Lps == partition.Lps
            && from.Node.Partition.Runs.AsSpan().SequenceEqual(partition.Runs);
        Owners = KeepsPlacement ? from!.Node.Owners : partition.Expand();
        SharedState = from?.Node.SharedState ?? new SharedState(plan);
        Members = from?.Node.Members ?? new Component?[plan.Components];
        Range own = lps ?? ..partition.Lps;
        if (lps is null)
        {
            plan.Routes.Check();
        }
        else
        {
            from?.KeepOnly(id => Owners[id] >= own.Start.Value && Owners[id] < own.End.Value);
        }

        Succession = from is null ? null : new Succession(from, partition, own);
        RoutesOf = plan.Routes.Hold(Owners, own);
        Receivers = plan.Calls is null ? Members : new Component?[plan.Components];

        // Lookback declarations speak of times that are not rounded.
        Lookback = plan.Grid is null ? LookbackUse.Of(rules.Lookback, tuning) : default;
        hasUnsavedClass = new(() =>
            plan.Classes.Any(group => group.Declared.KeepsLookbackConstraint && MayGoUnsaved(group))
        );
        topology = new(() => new Topology(plan, Owners, partition.Lps, IsConservative));
        crossLookahead = new(() =>
            partition.Lps == 1 ? double.PositiveInfinity : plan.Routes.LeastLookaheadBetween(Owners)
        );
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

    /// <summary>Finds the routes of a component that is hosted here.</summary>
    public Func<int, RouteBlock> RoutesOf { get; }

    public LookbackUse Lookback { get; }

    public SharedState SharedState { get; }

    /// <summary>It takes a pass over every link, so it is built only if a protocol asks for it.</summary>
    public Topology Topology => topology.Value;

    public bool HasConservative => Plan.Groups.Exists(IsConservative);

    /// <summary>The least lookahead of a link between LPs.</summary>
    public double CrossLookahead => KnownLookahead ?? crossLookahead.Value;

    /// <summary>That lookahead, if the coordinator has worked it out. A node then need not see others' links.</summary>
    public double? KnownLookahead { get; init; }

    /// <summary>
    /// Whose components the LPs take over. The host clears it once they are made, so that it can be freed.
    /// </summary>
    public Handover? Predecessor
    {
        get;
        set
        {
            field = value;
            Succession = null;
        }
    }

    /// <summary>Null unless there is a predecessor.</summary>
    public Succession? Succession { get; private set; }

    /// <summary>Whether each LP has the components that its predecessor had, wherever that was.</summary>
    public bool KeepsPlacement { get; }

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

    /// <summary>
    /// Whether a class is <see cref="SyncMode.Unsaved"/>. Beside such classes, so is one that has no inport. No
    /// straggler can reach it, and if it speculated its messages to them would have to wait.
    /// </summary>
    public bool IsUnsaved(ComponentGroup group) =>
        MayGoUnsaved(group)
        && (group.Declared.KeepsLookbackConstraint || (!group.Declared.HasInports && hasUnsavedClass.Value));

    public Saving SavingOf(ComponentGroup group) =>
        IsUnsaved(group) ? Saving.None : SavingChoice.Of(group, Tuning, Lookback);

    /// <summary>Whether a component that speculates may give a straggler to a lookback procedure.</summary>
    public bool Absorbs(Component component) =>
        Lookback.AbsorbsFor(component.Group.Declared) && component.Saving != Saving.Reverse;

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
        group.IsConservative
        || Tuning.Demoted.Contains(new Demotion(group.Family))
        || rules.MakesConservative(group, Tuning);

    private bool MayGoUnsaved(ComponentGroup group) =>
        Lookback.Unsaved
        && group.CanLookBackAlone
        && Tuning.StateOf(group.Family) == StateSaving.Auto
        && !Tuning.Demoted.Any(demotion => demotion.Group == group.Family)
        && !group.Type.IsAssignableTo(typeof(Federate));
}
