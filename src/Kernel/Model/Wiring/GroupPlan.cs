using System.Runtime.InteropServices;
using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Randomness;
using Warpline.Types;

namespace Warpline.Plans;

/// <summary>
/// A group as the model describes it: how to make each member, where its outports lead, and where it is placed.
/// </summary>
internal sealed class GroupPlan : ComponentGroup
{
    /// <summary>Elements of an array that is wired one by one each take memory, connected or not.</summary>
    public const int MaxElements = 1 << 20;

    private readonly Func<int, Component> factory;

    // Links that were given for the whole group, by outport, and those that were given for single members.
    private readonly List<WiringRule>?[] rules;
    private readonly Dictionary<(int Index, int Port), List<Wire>> singles = [];

    /// <summary>
    /// Each member's place in <see cref="ComponentGroup.Classes"/>; null if all are of the group's own class.
    /// </summary>
    private ushort[]? classNumbers;

    public GroupPlan(string name, int first, int count, Type type, Declarations declared, Func<int, Component> factory)
        : base(name, first, count, type, declared)
    {
        this.factory = factory;
        rules = new List<WiringRule>?[declared.Outports.Count];
        HasClock = type.IsAssignableTo(typeof(AutonomousComponent));
    }

    /// <summary>The outports that the model itself offers, and so may leave unconnected.</summary>
    public HashSet<(int Index, int Port)> Open { get; } = [];

    public Func<int, int, int>? Placement { get; set; }

    public Func<int, double>? Weight { get; set; }

    /// <summary>Null if event times are not rounded.</summary>
    public TimeGrid? Grid { get; set; }

    /// <summary>Whether some members are of subclasses of the group's own.</summary>
    public bool IsMixed => classNumbers is not null;

    /// <summary>The function that the model gave, with all that it captures.</summary>
    public Delegate Factory => factory;

    public ComponentGroup ClassOf(int index) => classNumbers is null ? this : Classes[classNumbers[index]];

    /// <summary>A digest of which members have which class.</summary>
    public ulong DigestOfClasses() => classNumbers?.Aggregate(0UL, (digest, number) => Hash.Pair(digest, number)) ?? 0;

    /// <summary>
    /// Finds the class of each member, by making it. Every node must know all classes before it hosts any member.
    /// </summary>
    /// <param name="declarationsOf">Reads a class's declarations.</param>
    public void FindClasses(Func<Type, Declarations> declarationsOf)
    {
        OrderedDictionary<Type, ComponentGroup> found = [];
        ushort[] numbers = new ushort[Count];
        for (int index = 0; index < Count; index++)
        {
            Type made = Make(index).GetType();
            if (!found.ContainsKey(made))
            {
                found[made] = NewClass(made, declarationsOf(made));
            }

            numbers[index] = checked((ushort)found.IndexOf(made));
        }

        if (!Type.IsAbstract && found.Keys.All(made => made == Type))
        {
            return;
        }

        classNumbers = numbers;
        Classes = [.. found.Values];
        IsConservative = Classes.Any(one => one.Declared.IsConservative);
        foreach (ComponentGroup one in Classes)
        {
            one.Classes = Classes;
            one.IsConservative = IsConservative;
        }
    }

    public Endpoint Endpoint(int index, string name, bool inport, Type? payload)
    {
        List<PortInfo> ports = inport ? Declared.Handlers : Declared.Outports;
        foreach (PortInfo port in ports)
        {
            if (port.Role == PortRole.Timer || port.Name != name)
            {
                continue;
            }

            return payload is null || port.Payload == payload
                ? new Endpoint(new Member(this, index), port, PortInfo.Whole)
                : throw new ModelException(
                    $"{Name}.{name} carries {TypeCatalog.Spell(port.Payload)}, not {TypeCatalog.Spell(payload)}."
                );
        }

        string suggestion = Names.Suggest(
            name,
            ports.Where(port => port.Role != PortRole.Timer).Select(port => port.Name)
        );
        throw new ModelException($"{Name} has no {(inport ? "inport" : "outport")} '{name}'. {suggestion}");
    }

    public void Connect(int port, WiringRule rule)
    {
        ref List<WiringRule>? portRules = ref rules[port];
        portRules ??= [];
        portRules.Add(rule);
    }

    public void Connect(int index, int port, Wire wire)
    {
        ref List<Wire>? wires = ref CollectionsMarshal.GetValueRefOrAddDefault(singles, (index, port), out _);
        wires ??= [];
        wires.Add(wire);
    }

    /// <summary>
    /// Replaces the list's contents with one outport's wires, checked. Those of an array are given their elements, and
    /// sorted by them.
    /// </summary>
    public void GetWires(int index, PortInfo port, List<Wire> wires)
    {
        wires.Clear();
        var from = new Endpoint(new Member(this, index), port, PortInfo.Whole);
        try
        {
            // An outport that only a subclass has cannot be connected.
            foreach (
                WiringRule rule in CollectionsMarshal.AsSpan(port.Number < rules.Length ? rules[port.Number] : null)
            )
            {
                rule(index, wires);
            }
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            throw new ModelException($"The wiring of {from.Name} failed: {error.Message}");
        }

        if (singles.Count > 0 && singles.TryGetValue((index, port.Number), out List<Wire>? own))
        {
            wires.AddRange(own);
        }

        if (wires.Count == 0 && !port.Optional && !Open.Contains((index, port.Number)))
        {
            throw new ModelException(
                $"The outport {from.Name} is not connected. Connect it, or declare it with [Outport(Optional = true)]."
            );
        }

        // The next unused element of an array.
        int next = 0;
        bool ordered = true;
        bool joined = false;
        foreach (ref Wire wire in CollectionsMarshal.AsSpan(wires))
        {
            Check(from, wire, wires.Count);
            if (port.IsCall)
            {
                wire = wire with { Lookahead = 0 };
            }
            else if (Grid is not null)
            {
                wire = wire with { Lookahead = Grid.Lookahead(wire.Lookahead) };
            }
            else if (IsApproximate && ReachOf(port.Number) > wire.Lookahead)
            {
                wire = wire with { Lookahead = ReachOf(port.Number) };
            }

            joined |= wire.To.Port is JoinedPort;
            if (!port.IsArray || wire.Element == Wire.Indexed)
            {
                continue;
            }

            if (wire.Element == PortInfo.Whole)
            {
                wire = wire with { Element = next };
            }

            ordered &= wire.Element >= next - 1;
            next = Math.Max(next, wire.Element + 1);
        }

        if (joined)
        {
            Separate(wires);
        }

        if (port.IsCall && wires.Count > 1 && PortRules.IsAnswered(port.Payload))
        {
            throw new ModelException(
                $"{from.Name} expects one answer, but is connected to {wires.Count} inports. Connect it to one."
            );
        }

        // The sort is stable: an element's messages go out in the order of connection.
        if (!ordered)
        {
            wires.OrderBy(wire => wire.Element).ToArray().CopyTo(CollectionsMarshal.AsSpan(wires));
        }

        if (next > 0 && !port.Optional)
        {
            CheckForGaps(from, wires);
        }
    }

    public Component Create(int index)
    {
        Component made = Make(index);
        Type expected = ClassOf(index).Type;
        if (made.GetType() != expected)
        {
            throw new ModelException(
                $"The factory of {Name} returned {made.GetType().Name} for {NameOf(index)}, not "
                    + $"{expected.Name}. It must depend only on the index."
            );
        }

        return made.Context is null
            ? made
            : throw new ModelException(
                $"The factory of {Name} returned a component that is already in use. It must make a new one each time."
            );
    }

    public static void Check(in Endpoint from, in Wire wire, int wires)
    {
        if (wire.To.Port is JoinedPort { Parts: var parts })
        {
            foreach (Endpoint part in parts)
            {
                Check(from, wire with { To = part }, wires);
            }

            return;
        }

        if (wire.To.Port is null)
        {
            throw new ModelException($"{from.Name} is connected to a default InportRef. Give a component's inport.");
        }

        if (!(wire.Lookahead >= 0 && double.IsFinite(wire.Lookahead)))
        {
            throw new ModelException(
                FormattableString.Invariant(
                    $"The lookahead of {from.Name} is {wire.Lookahead}. It must be a finite number, at least 0."
                )
            );
        }

        if (wire.Element == Wire.Indexed && (!from.Port.IsArray || wires > 1))
        {
            throw new ModelException(
                $"ConnectIndexed needs an OutportArray with no other link, which {from.Name} is not."
            );
        }

        if (wire.Element >= MaxElements)
        {
            throw new ModelException($"{from.Name} has more than {MaxElements} elements. Use ConnectIndexed.");
        }

        if (wire.To.Port.IsArray && wire.To.Element == PortInfo.Whole)
        {
            throw new ModelException(
                $"{wire.To.Name} is an array of inports. "
                    + $"Say which one {from.Name} leads to, as in {wire.To.Port.Name}[0]."
            );
        }

        PortRules.Check(from, wire.To);
    }

    private Component Make(int index)
    {
        Component? made;
        try
        {
            made = factory(index);
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            throw new ModelException($"{NameOf(index)} could not be made: {error.Message}");
        }

        return made ?? throw new ModelException($"The factory of {Name} returned null, not {Type.Name}.");
    }

    private ComponentGroup NewClass(Type made, Declarations declared) =>
        new(Name, First, Count, made, declared)
        {
            Whole = this,
            Family = Family,
            IsSingle = IsSingle,
            HasClock = made.IsAssignableTo(typeof(AutonomousComponent)),
        };

    private static void CheckForGaps(in Endpoint from, List<Wire> sorted)
    {
        int expected = 0;
        foreach (Wire wire in sorted)
        {
            if (wire.Element > expected)
            {
                throw new ModelException(
                    $"The outport {from.Name}[{expected}] is not connected, though later elements are."
                );
            }

            expected = wire.Element + 1;
        }
    }

    /// <summary>Replaces each wire to a joined inport with a wire to each of its parts.</summary>
    private static void Separate(List<Wire> wires)
    {
        Wire[] all = [.. wires.SelectMany(wire => wire.To.Parts.Select(part => wire with { To = part }))];
        wires.Clear();
        wires.AddRange(all);
    }
}
