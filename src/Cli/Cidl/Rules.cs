using System.Globalization;
using Warpline.Plans;

namespace Warpline.Cli.Cidl;

/// <summary>Refuses what is well formed but means nothing, or would give C# that does not compile.</summary>
internal static class Rules
{
    /// <summary>Members that every component has, or that the reference by which a model wires it has.</summary>
    private static readonly string[] ComponentMembers =
    [
        "Now",
        "Index",
        "Name",
        "Random",
        "Start",
        "Dispatch",
        "DispatchInput",
        "Answer",
        "NextEventTime",
        "AdvanceTo",
        "Save",
        "Restore",
        "Guard",
        "VirtualLookbackTime",
        "Memo",
        "DispatchLookback",
        "DispatchLookbackTime",
        "LaterTies",
        "DispatchReverse",
        "ListTimers",
        "FullName",
        "Size",
        "Inport",
        "Outport",
        "Equals",
        "GetHashCode",
        "GetType",
        "ToString",
        "MemberwiseClone",
        "ReferenceEquals",
        "Finalize",
    ];

    /// <summary>Members of the record that a struct becomes.</summary>
    private static readonly string[] RecordMembers =
    [
        "Equals",
        "GetHashCode",
        "GetType",
        "ToString",
        "Deconstruct",
        "PrintMembers",
        "Clone",
    ];

    /// <summary>Members of the tuple that several arguments become.</summary>
    private static readonly string[] TupleMembers =
    [
        "Rest",
        "CompareTo",
        "Deconstruct",
        "Equals",
        "GetHashCode",
        "ToString",
        .. Enumerable.Range(1, 9).Select(n => $"Item{n}"),
    ];

    /// <summary>Types that a skeleton names, which a class beside it would hide.</summary>
    private static readonly string[] ReservedTypes =
    [
        "Component",
        "AutonomousComponent",
        "Outport",
        "OutportArray",
        "Caller",
        "Signal",
        "PortKind",
        "Distribution",
        "System",
        "Warpline",
    ];

    public static void Check(Description description)
    {
        IEnumerable<Token> structs = description.Structs.Select(type => type.Name);
        IEnumerable<Token> components = description.Components.Select(component => component.Name);
        CheckDistinct(structs.Concat(components), ReservedTypes);
        HashSet<string> declaredAbove = [];
        foreach (Struct type in description.Structs)
        {
            CheckStruct(type, declaredAbove);
            declaredAbove.Add(type.Name.Text);
        }

        foreach (Interface component in description.Components)
        {
            CheckComponent(component);
        }
    }

    private static void CheckStruct(Struct type, HashSet<string> declaredAbove)
    {
        CheckDistinct(type.Fields.Select(field => field.Name), [.. RecordMembers, Spelling.Pascal(type.Name)]);
        foreach (Variable field in type.Fields)
        {
            if (Spelling.BuiltIn(field.Type) is null && !declaredAbove.Contains(field.Type.Text))
            {
                throw field.Type.Error(
                    $"A field's type must be built in, or a struct declared above, and {field.Type} is neither."
                );
            }
        }
    }

    private static void CheckComponent(Interface component)
    {
        Member[] members = [.. component.Members.Where(member => member.Kind != MemberKind.Clock)];
        CheckDistinct(NamesInClass(component, members), [.. ComponentMembers, Spelling.Pascal(component.Name)]);
        bool hasClock = component.Type == TimeBehaviour.Autonomous;
        if (hasClock && component.Members.FindAll(member => !member.IsPort) is [_, var second, ..])
        {
            throw second.Name.Error("A component has timers or one clock, and not both. Remove one.");
        }

        if (component.Members.Count > ComponentType.MaxHandlers)
        {
            throw component.Name.Error(
                $"A component may have at most {ComponentType.MaxHandlers} ports and timers. Use arrays."
            );
        }

        foreach (Variable parameter in component.Parameters)
        {
            CheckDefault(parameter);
        }

        foreach (Variable variable in component.Parameters.Concat(members.SelectMany(member => member.Arguments)))
        {
            CheckName(variable.Type);
        }

        bool isSerial = hasClock || members.Any(port => port is { Kind: MemberKind.Inport, PortKind: PortKind.Serial });
        foreach (Member member in members)
        {
            CheckMember(member, component.Type, isSerial);
        }
    }

    /// <summary>
    /// The names that the file gives, and those that the skeleton or the generator derives from them.
    /// </summary>
    private static IEnumerable<Token> NamesInClass(Interface component, Member[] members)
    {
        IEnumerable<Token> timers = members
            .Where(member => member.Kind == MemberKind.Timer)
            .Select(timer => timer.Name with { Text = timer.Name.Text + "Timer" });
        IEnumerable<Token> lookbackProcedures = members
            .Where(member => member is { Kind: MemberKind.Inport, PortKind: PortKind.Lookback })
            .Select(port => port.Name with { Text = port.Name.Text + "Late" });
        return
        [
            .. component.Parameters.Select(parameter => parameter.Name),
            .. members.Select(member => member.Name),
            .. timers,
            .. lookbackProcedures,
        ];
    }

    private static void CheckMember(Member member, TimeBehaviour type, bool isSerial)
    {
        string[] taken = member.IsArray ? [.. TupleMembers, "Element"] : TupleMembers;
        CheckDistinct(member.Arguments.Select(argument => argument.Name), taken);
        string? fault = member switch
        {
            { Kind: MemberKind.Timer, IsCall: true } => "A timer returns nothing. Remove the &.",
            { Kind: MemberKind.Inport, IsCall: true } when type != TimeBehaviour.Passive =>
                "Only a component with no timer and no clock can be called, so this inport cannot "
                    + "return a value. Remove the &.",
            { Kind: MemberKind.Outport, IsCall: true, IsArray: true } =>
                "An outport that calls cannot be an array. Pass the index as an argument.",
            { IsCall: true, PortKind: not PortKind.Automatic } =>
                "A call is no message, so it has no kind. Remove the kind.",
            { Kind: MemberKind.Inport, PortKind: > PortKind.Serial } when isSerial =>
                "A component with a clock or a serial inport has serial inports only. Remove the kind.",
            _ => null,
        };
        if (fault is not null)
        {
            throw member.Name.Error(fault);
        }
    }

    private static void CheckDefault(Variable parameter)
    {
        if (parameter.Default is not { } value)
        {
            return;
        }

        bool fits = parameter.Type.Text switch
        {
            "bool" => value.Text is "true" or "false",
            "string" => value.Kind == TokenKind.Text,
            "int" => int.TryParse(value.Text, CultureInfo.InvariantCulture, out _),
            "long" => long.TryParse(value.Text, CultureInfo.InvariantCulture, out _),
            "double" => value.Kind == TokenKind.Number
                && double.IsFinite(double.Parse(value.Text, CultureInfo.InvariantCulture)),
            _ => throw value.Error("Only a bool, int, long, double or string can have a default. Remove it."),
        };
        if (!fits)
        {
            throw value.Error($"{value} is not a value of the type {parameter.Type}.");
        }
    }

    private static void CheckName(Token name)
    {
        if (Spelling.Pascal(name) is not [var first, ..] || !char.IsLetter(first))
        {
            throw name.Error($"The name {name} must begin with a letter.");
        }
    }

    /// <summary>Names must differ from each other, and from those that are taken, once they are spelt in C#.</summary>
    private static void CheckDistinct(IEnumerable<Token> names, string[] taken)
    {
        Dictionary<string, Token> seen = [];
        foreach (Token name in names)
        {
            CheckName(name);
            string spelt = Spelling.Pascal(name);
            if (taken.Contains(spelt))
            {
                throw name.Error($"{name} would be {spelt} in C#, where that name is taken. Choose another.");
            }

            if (!seen.TryAdd(spelt, name))
            {
                throw name.Error(
                    $"{name} would be {spelt} in C#, as would {seen[spelt]} on line {seen[spelt].Line}. "
                        + "Give each its own name."
                );
            }
        }
    }
}
