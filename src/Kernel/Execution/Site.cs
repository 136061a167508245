using Warpline.Placement;
using Warpline.Plans;

namespace Warpline.Execution;

/// <summary>What the LPs of one epoch in one process share: the plan, the placement, two tables and a memory budget.</summary>
internal sealed class Site(ModelPlan plan, Partition partition, Tuning tuning, int epoch)
{
    private readonly Dictionary<object, int> owned = new(ReferenceEqualityComparer.Instance);
    private long bytes;

    public ModelPlan Plan => plan;

    public Partition Partition => partition;

    public Tuning Tuning => tuning;

    public int Epoch => epoch;

    /// <summary>Each component's LP.</summary>
    public ushort[] Owners { get; } = partition.Expand();

    /// <summary>The components hosted here, by id. An LP touches only its own entries.</summary>
    public Component?[] Components { get; } = new Component?[plan.Components];

    public bool IsOverBudget => Volatile.Read(ref bytes) > tuning.Memory;

    /// <summary>Accounts for a change in the memory that an LP's events and history take.</summary>
    public void Charge(long change) => Interlocked.Add(ref bytes, change);

    /// <summary>Claims a mutable object for a component. Returns the component that has it, which may be another.</summary>
    public int Claim(object state, int component)
    {
        lock (owned) return owned.TryAdd(state, component) ? component : owned[state];
    }
}
