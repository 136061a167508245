using Warpline.Plans;

namespace Warpline;

/// <summary>
/// One component in a model's description. The source generator adds a property for each of its ports.
/// </summary>
/// <typeparam name="TComponent">Its class.</typeparam>
public interface IComponentRef<out TComponent>
    where TComponent : Component
{
    /// <summary>Its name, such as <c>server[3]</c>.</summary>
    string FullName { get; }

    internal Member Member { get; }

    /// <summary>An inport by name, for wiring that is not known at compile time.</summary>
    InportRef<T> Inport<T>(string name) => new(Member.Group.Endpoint(Member.Index, name, inport: true, typeof(T)));

    /// <summary>An outport by name, for wiring that is not known at compile time.</summary>
    OutportRef<T> Outport<T>(string name) => new(Member.Group.Endpoint(Member.Index, name, inport: false, typeof(T)));
}

/// <summary>Numbered components of one class. The source generator adds a property for each of their ports.</summary>
/// <typeparam name="TComponent">Their class.</typeparam>
public interface IGroup<out TComponent>
    where TComponent : Component
{
    /// <summary>The group's name.</summary>
    string FullName { get; }

    /// <summary>How many members it has.</summary>
    int Count { get; }

    internal GroupPlan Plan { get; }

    /// <summary>One member.</summary>
    IComponentRef<TComponent> this[int index] { get; }

    /// <summary>Every member's inport of that name.</summary>
    GroupInport<T> Inport<T>(string name) => new(Plan.Endpoint(0, name, inport: true, typeof(T)));

    /// <summary>Every member's outport of that name.</summary>
    GroupOutport<T> Outport<T>(string name) => new(Plan.Endpoint(0, name, inport: false, typeof(T)));
}

/// <summary>An <see cref="InportRef{T}"/> or <see cref="OutportRef{T}"/> of any payload.</summary>
internal interface IPortRef
{
    Endpoint Endpoint { get; }
}

/// <summary>One component's inport, or array of inports, as a link's end.</summary>
/// <typeparam name="T">The payload.</typeparam>
public readonly struct InportRef<T> : IPortRef
{
    internal InportRef(Endpoint endpoint) => Endpoint = endpoint;

    internal Endpoint Endpoint { get; }

    Endpoint IPortRef.Endpoint => Endpoint;

    /// <summary>One inport of an array.</summary>
    public InportRef<T> this[int index] => new(Endpoint.At(index));
}

/// <summary>One component's outport, or array of outports, as a link's start.</summary>
/// <typeparam name="T">The payload.</typeparam>
public readonly struct OutportRef<T> : IPortRef
{
    internal OutportRef(Endpoint endpoint) => Endpoint = endpoint;

    internal Endpoint Endpoint { get; }

    Endpoint IPortRef.Endpoint => Endpoint;

    /// <summary>One outport of an array.</summary>
    public OutportRef<T> this[int index] => new(Endpoint.At(index));
}

/// <summary>The same inport of every member of a group.</summary>
/// <typeparam name="T">The payload.</typeparam>
public readonly struct GroupInport<T>
{
    internal GroupInport(Endpoint first) => First = first;

    internal Endpoint First { get; }
}

/// <summary>The same outport of every member of a group.</summary>
/// <typeparam name="T">The payload.</typeparam>
public readonly struct GroupOutport<T>
{
    internal GroupOutport(Endpoint first) => First = first;

    internal Endpoint First { get; }
}

internal sealed class ComponentRef<TComponent>(Member member) : IComponentRef<TComponent>
    where TComponent : Component
{
    public string FullName => member.Name;

    public Member Member => member;
}

internal sealed class GroupRef<TComponent>(GroupPlan plan) : IGroup<TComponent>
    where TComponent : Component
{
    public string FullName => plan.Name;

    public int Count => plan.Count;

    public GroupPlan Plan => plan;

    public IComponentRef<TComponent> this[int index] =>
        (uint)index < (uint)plan.Count
            ? new ComponentRef<TComponent>(new Member(plan, index))
            : throw new ModelException($"There is no {plan.Name}[{index}]: the group has {plan.Count} members.");
}
