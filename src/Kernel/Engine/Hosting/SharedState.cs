using Warpline.Graphs;
using Warpline.Plans;
using Warpline.Types;

namespace Warpline.Hosting;

/// <summary>
/// Knows which component each mutable object in a field belongs to. Two components may share one only if it is a static
/// or a parameter, such as a state of a state machine, and only for as long as it does not change.
/// </summary>
internal sealed class SharedState(ModelPlan plan)
{
    private readonly Dictionary<object, int> owners = new(ReferenceEqualityComparer.Instance);

    /// <summary>
    /// The roots of the shared statics and parameters, each with one of the components that share it.
    /// </summary>
    private readonly Dictionary<int, int> sharedRoots = [];

    /// <summary>
    /// Claims the object in a field for a component. Returns false if another has it and they may not share it.
    /// </summary>
    public bool TryClaim(object? state, int component)
    {
        if (state is null or Array { Length: 0 })
        {
            return true;
        }

        ObjectType type = plan.Objects.Catalog.TypeOf(state);
        if (type.IsImmutable || type.Kind == ObjectKind.Delegate)
        {
            return true;
        }

        lock (owners)
        {
            if (owners.TryAdd(state, component) || owners[state] == component)
            {
                return true;
            }

            if (plan.Objects.Anchors.TryFind(state, type, out Anchor anchor))
            {
                sharedRoots.TryAdd(anchor.Root, component);
                return true;
            }

            // Format 1 took some more types for immutable, and models that share those must go on running.
            return new ValueTest(plan.Objects).TryDigest(new Child(state), out _, out _)
                || plan.Format1.Types.IsImmutable(type.Type);
        }
    }

    /// <summary>Forgets the objects of the components that have left the process.</summary>
    public void KeepOnly(Func<int, bool> isHosted)
    {
        lock (owners)
        {
            foreach ((object state, int component) in owners)
            {
                if (!isHosted(component))
                {
                    owners.Remove(state);
                }
            }
        }
    }

    /// <summary>
    /// Fails the run if something that components share has changed, since the result then depends on placement.
    /// </summary>
    public void Verify()
    {
        AnchorIndex anchors = plan.Objects.Anchors;
        foreach (int root in plan.Objects.SentRoots.Order().Where(anchors.HasChanged))
        {
            throw new ModelException(
                $"A message referred to {anchors.NameOf(root)}, which is never copied, and it changed "
                    + $"during the run. Send a copy of it."
            );
        }

        lock (owners)
        {
            foreach ((int root, int component) in sharedRoots.Where(shared => anchors.HasChanged(shared.Key)))
            {
                throw new ModelException(
                    $"{plan.NameOf(component)} shares {anchors.NameOf(root)} with another "
                        + $"component, and it changed during the run. Give each component its own copy."
                );
            }
        }
    }
}
