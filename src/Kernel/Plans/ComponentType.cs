using System.Reflection;
using Warpline.CompilerServices;
using Warpline.State;

namespace Warpline.Plans;

internal enum PortRole
{
    Inport,
    Outport,
    Timer,
}

/// <summary>A port or timer. Inports and timers share one numbering, and outports have another.</summary>
internal sealed record PortInfo(string Name, int Number, Type Payload, bool IsArray, PortRole Role)
{
    public bool Optional { get; init; }

    public PortKind Kind { get; init; }

    /// <summary>Whether it is an outport that calls, instead of sending.</summary>
    public bool IsCall { get; init; }

    /// <summary>If it stands for several ports, those.</summary>
    public Endpoint[]? Joined { get; init; }
}

/// <summary>Reads what the source generator declared about a component class and its base classes.</summary>
internal static class ComponentType
{
    /// <summary>An event names its handler in one byte.</summary>
    public const int MaxHandlers = 250;

    private const BindingFlags Own = BindingFlags.DeclaredOnly | BindingFlags.Public | BindingFlags.NonPublic;

    public static Declarations Read(Type type)
    {
        if (type.IsAbstract)
        {
            throw new ModelException(
                $"{type.Name} is abstract. A group's members are all of one concrete class; name that class."
            );
        }

        var declared = new Declarations();
        Add(type, declared);
        Composition.PortRules.Classify(type, declared);
        if (
            declared
                .Handlers.Concat(declared.Outports)
                .Where(port => port.Role != PortRole.Timer)
                .CountBy(port => port.Name)
                .FirstOrDefault(name => name.Value > 1)
                .Key is
            { } twice
        )
        {
            throw new ModelException(
                $"{type.Name} and its base class both have a port named '{twice}'. Give each its own name."
            );
        }

        if (declared.Settles && declared.Lookbacks.Count + declared.Reverses.Count > 0)
        {
            throw new ModelException(
                $"{type.Name} takes an instant's messages as a set, so it can have no lookback procedure or reverse handler. Remove one or the other."
            );
        }

        if (
            declared.Reverses.Count > 0
            && declared.Handlers.Find(handler => !declared.Reverses.Contains(handler.Number)) is { } forward
        )
        {
            throw new ModelException(
                $"{type.Name}.{forward.Name} has no [Reverse] handler, though others have. Give every inport and timer one, or none."
            );
        }

        return declared.Handlers.Count <= MaxHandlers
            ? declared
            : throw new ModelException(
                $"{type.Name} has more than {MaxHandlers} inports and timers. Use an inport array or an indexed timer."
            );
    }

    private static void Add(Type type, Declarations declared)
    {
        if (type == typeof(Component))
        {
            return;
        }

        Add(type.BaseType!, declared);
        declared.Declaring = type;
        if (type == typeof(AutonomousComponent))
        {
            AutonomousComponent.Declare(declared);
        }
        else if (type.GetMethod("__Declare", Own | BindingFlags.Static) is { } declare)
        {
            declare.CreateDelegate<Action<Declarations>>()(declared);
        }
        else if (
            type.GetMethods(Own | BindingFlags.Instance)
                .Any(m => m.IsDefined(typeof(InportAttribute)) || m.IsDefined(typeof(TimerAttribute)))
        )
        {
            throw new ModelException(
                $"{TypeCatalog.Spell(type)} was compiled without Warpline's source generator. Reference the Warpline.Kernel package."
            );
        }
    }
}
