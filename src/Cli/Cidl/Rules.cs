using System.Globalization;

namespace Warpline.Cli.Cidl;

/// <summary>Refuses what is well formed but means nothing, or would give C# that does not compile.</summary>
internal static class Rules
{
    /// <summary>Members that every component or wiring reference has.</summary>
    private static readonly string[] Inherited =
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

    private static readonly string[] OfRecords =
    [
        "Equals",
        "GetHashCode",
        "GetType",
        "ToString",
        "Deconstruct",
        "PrintMembers",
        "Clone",
    ];
    private static readonly string[] OfTuples =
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
    private static readonly string[] Used =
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
        Distinct(
            description
                .Structs.Select(type => type.Name)
                .Concat(description.Components.Select(component => component.Name)),
            Used
        );
        foreach ((int place, Struct type) in description.Structs.Index())
        {
            Distinct(type.Fields.Select(field => field.Name), [.. OfRecords, Spelling.Pascal(type.Name)]);
            if (
                type.Fields.Find(field =>
                    Spelling.BuiltIn(field.Type) is null
                    && !description.Structs.Take(place).Any(earlier => earlier.Name.Text == field.Type.Text)
                ) is
                { } unknown
            )
            {
                throw unknown.Type.Error(
                    $"A field's type must be built in, or a struct declared above, and {unknown.Type} is neither."
                );
            }
        }

        foreach (Interface component in description.Components)
        {
            Check(component);
        }
    }

    private static void Check(Interface component)
    {
        Member[] members = [.. component.Members.Where(member => member.Kind != MemberKind.Clock)];
        IEnumerable<Token> derived = members
            .Where(member => member.Kind == MemberKind.Timer)
            .Select(timer => timer.Name with { Text = timer.Name.Text + "Timer" })
            .Concat(
                members
                    .Where(member => member is { Kind: MemberKind.Inport, PortKind: PortKind.Lookback })
                    .Select(port => port.Name with { Text = port.Name.Text + "Late" })
            );
        Distinct(
            component
                .Parameters.Select(parameter => parameter.Name)
                .Concat(members.Select(member => member.Name))
                .Concat(derived),
            [.. Inherited, Spelling.Pascal(component.Name)]
        );
        if (
            component.Type == 3
            && component.Members.Where(member => member.Kind >= MemberKind.Timer).ElementAtOrDefault(1) is { } second
        )
        {
            throw second.Name.Error("A component has timers or one clock, and not both. Remove one.");
        }

        if (component.Members.Count > Plans.ComponentType.MaxHandlers)
        {
            throw component.Name.Error(
                $"A component may have at most {Plans.ComponentType.MaxHandlers} ports and timers. Use arrays."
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

        foreach (Member member in members)
        {
            Distinct(
                member.Arguments.Select(argument => argument.Name),
                member.IsArray ? [.. OfTuples, "Element"] : OfTuples
            );
            bool serial =
                component.Type == 3
                || members.Any(port => port is { Kind: MemberKind.Inport, PortKind: PortKind.Serial });
            string? fault = member switch
            {
                { Kind: MemberKind.Timer, IsCall: true } => "A timer returns nothing. Remove the &.",
                { Kind: MemberKind.Inport, IsCall: true } when component.Type != 1 =>
                    "Only a component with no timer and no clock can be called, so this inport cannot "
                        + "return a value. Remove the &.",
                { Kind: MemberKind.Outport, IsCall: true, IsArray: true } =>
                    "An outport that calls cannot be an array. Pass the index as an argument.",
                { IsCall: true, PortKind: not PortKind.Automatic } =>
                    "A call is no message, so it has no kind. Remove the kind.",
                { Kind: MemberKind.Inport, PortKind: > PortKind.Serial } when serial =>
                    "A component with a clock or a serial inport has serial inports only. Remove the kind.",
                _ => null,
            };
            if (fault is not null)
            {
                throw member.Name.Error(fault);
            }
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

    private static void Distinct(IEnumerable<Token> names, string[] taken)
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
                        + $"Give each its own name."
                );
            }
        }
    }
}
