using System.Reflection;
using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Composition;
using Warpline.Plans;

namespace Warpline.Cli.Describing;

/// <summary>A parameter, a port, a timer or a statistic, in the words that <c>describe</c> prints.</summary>
internal sealed record InterfaceMember(
    string Role,
    string Name,
    string Takes,
    string? Kind = null,
    bool Optional = false,
    object? Default = null
);

/// <summary>All that a scenario needs to know of a compiled component or composite.</summary>
/// <param name="Class">The class.</param>
/// <param name="Type">"I", "II", "III", "composite", or "generic" if its ports cannot be read.</param>
/// <param name="Members">Its parameters, then its ports, timers and statistics.</param>
internal sealed record ComponentInterface(Type Class, string Type, InterfaceMember[] Members)
{
    /// <summary>Placeholders for a generic class's type arguments. Their names are what users see.</summary>
    private static readonly Type[] Placeholders = [typeof(T), typeof(U), typeof(V)];

    public static ComponentInterface Read(Type type)
    {
        Type? closed = Close(type);
        if (closed is not null && closed.IsAssignableTo(typeof(Component)))
        {
            Declarations declared = ComponentType.Read(closed);
            return new(closed, TypeOf(closed, declared), [.. ParametersOf(closed), .. MembersOf(closed, declared)]);
        }

        type = closed ?? type;
        string what = type.IsAssignableTo(typeof(Composite)) ? "composite" : "generic";
        return new(type, what, [.. ParametersOf(type), .. CompositePort.Of(type).Select(MemberOf)]);
    }

    /// <summary>
    /// The component's type in Chen 2003, section 2.5: III has a clock of its own, II has timers, and I has neither.
    /// </summary>
    public static string TypeOf(Type type, Declarations declared)
    {
        if (HasClock(type))
        {
            return "III";
        }

        return declared.Handlers.Exists(port => port.Role == PortRole.Timer) ? "II" : "I";
    }

    public static string NameOf(PortInfo port) => port.IsArray ? port.Name + "[]" : port.Name;

    private static bool HasClock(Type type) =>
        type.IsAssignableTo(typeof(AutonomousComponent)) || type.IsAssignableTo(typeof(Federate));

    /// <summary>
    /// A generic class declares its ports only once it has type arguments. Returns null if the placeholders do not meet
    /// its constraints.
    /// </summary>
    private static Type? Close(Type type)
    {
        if (!type.IsGenericTypeDefinition)
        {
            return type;
        }

        Type[] arguments = [.. type.GetGenericArguments().Select((_, i) => Placeholders[i % Placeholders.Length])];
        try
        {
            return type.MakeGenericType(arguments);
        }
        catch (ArgumentException)
        {
            return null;
        }
    }

    private static IEnumerable<InterfaceMember> ParametersOf(Type type)
    {
        IEnumerable<InterfaceMember> arguments = PartFactory
            .ConstructorsOf(type)
            .SelectMany(constructor => constructor.GetParameters())
            .DistinctBy(argument => argument.Name)
            .Select(MemberOf);
        IEnumerable<InterfaceMember> properties = Parameter
            .Of(type)
            .Select(parameter => new InterfaceMember("parameter", parameter.Name, parameter.Kind, Optional: true));
        return arguments.Concat(properties);
    }

    private static IEnumerable<InterfaceMember> MembersOf(Type type, Declarations declared)
    {
        IEnumerable<InterfaceMember> ports = declared
            .Handlers.Concat(declared.Outports)
            .Select(port => MemberOf(port, type, declared));
        IEnumerable<InterfaceMember> statistics = declared.Statistics.Select(statistic => new InterfaceMember(
            "statistic",
            statistic.Name,
            Names.Kebab(statistic.Kind.ToString())
        ));
        return ports.Concat(statistics);
    }

    private static InterfaceMember MemberOf(ParameterInfo argument)
    {
        Type type = argument.ParameterType;

        // A function cannot be written in a scenario.
        string takes = type.IsAssignableTo(typeof(Delegate))
            ? "a function, in code only"
            : Parameter.KindOf(Nullable.GetUnderlyingType(type) ?? type);
        return new InterfaceMember(
            "parameter",
            PartFactory.NameOf(argument),
            takes,
            Optional: argument.HasDefaultValue,
            Default: argument.HasDefaultValue ? PartFactory.Show(argument.DefaultValue) : null
        );
    }

    private static InterfaceMember MemberOf(CompositePort port) =>
        new(
            port.IsInport ? "inport" : "outport",
            port.IsList ? port.Name + "[]" : port.Name,
            PortRules.Spell(port.Payload)
        );

    private static InterfaceMember MemberOf(PortInfo port, Type type, Declarations declared)
    {
        string takes = PortRules.Spell(port.Payload);
        if (port.Role == PortRole.Timer)
        {
            return new InterfaceMember(
                HasClock(type) ? "clock" : "timer",
                NameOf(port),
                takes,
                Optional: port.Optional
            );
        }

        bool isCall = port.IsCall || PortRules.IsAnswered(port.Payload);
        string kind = isCall ? "call" : PortKinds.Word(PortRules.KindOf(port, declared));
        return new InterfaceMember(Names.Kebab(port.Role.ToString()), NameOf(port), takes, kind, port.Optional);
    }

    private struct T;

    private struct U;

    private struct V;
}
