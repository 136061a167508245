using Warpline.Components;

namespace Warpline.Plans;

/// <summary>One component, by its group and index.</summary>
internal readonly record struct Member(GroupPlan Group, int Index)
{
    /// <summary>Its number in the whole model, the same on every node.</summary>
    public int Id => Group.First + Index;

    public string Name => Group.NameOf(Index);

    /// <summary>Its group; in a group of several classes, the part of it that has its class.</summary>
    public ComponentGroup Class => Group.ClassOf(Index);
}

/// <summary>A port that stands for several. It has the name and payload of the first.</summary>
internal sealed record JoinedPort : PortInfo
{
    public JoinedPort(Endpoint[] parts)
        : base(parts[0].Port)
    {
        Parts = parts;
        IsArray = false;
    }

    public Endpoint[] Parts { get; }
}

/// <summary>One end of a link.</summary>
internal readonly record struct Endpoint(Member Member, PortInfo Port, int Element)
{
    /// <inheritdoc cref="PortInfo.Whole"/>
    public const int Whole = PortInfo.Whole;

    public string Name => $"{Member.Name}.{Port.Name}";

    /// <summary>The ports that it stands for: itself, unless it was joined from several.</summary>
    public Endpoint[] Parts => Port is JoinedPort joined ? joined.Parts : [this];

    public Endpoint At(int element)
    {
        if (!Port.IsArray || Element != Whole)
        {
            throw new ModelException($"{Name} is not an array of ports, so it takes no index.");
        }

        if (element < 0)
        {
            throw new ModelException($"{Name} has no element {element}: they count from 0.");
        }

        return this with
        {
            Element = element,
        };
    }
}

/// <summary>A link as the model gave it: from an element of some outport to an inport.</summary>
internal readonly record struct Wire(int Element, Endpoint To, double Lookahead)
{
    /// <summary>The element of a wire that stands for a link to each member of the target's group.</summary>
    public const int Indexed = -1;
}

/// <summary>Adds the wires of one member's outport.</summary>
internal delegate void WiringRule(int index, List<Wire> wires);
