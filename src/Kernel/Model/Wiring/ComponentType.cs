using System.Reflection;
using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.State;
using Warpline.Types;

namespace Warpline.Plans;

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
        PortRules.Classify(type, declared);
        if (FindRepeatedName(declared) is { } twice)
        {
            throw new ModelException(
                $"{type.Name} and its base class both have a port named '{twice}'. Give each its own name."
            );
        }

        if (declared.Settles && declared.Lookbacks.Count + declared.Reverses.Count > 0)
        {
            throw new ModelException(
                $"{type.Name} takes an instant's messages as a set, so it can have no lookback procedure or "
                    + "reverse handler. Remove one or the other."
            );
        }

        if (
            declared.Reverses.Count > 0
            && declared.Handlers.Find(handler => !declared.Reverses.Contains(handler.Number)) is { } forward
        )
        {
            throw new ModelException(
                $"{type.Name}.{forward.Name} has no [Reverse] handler, though others have. "
                    + "Give every inport and timer one, or none."
            );
        }

        return declared.Handlers.Count <= MaxHandlers
            ? declared
            : throw new ModelException(
                $"{type.Name} has more than {MaxHandlers} inports and timers. Use an inport array or an indexed timer."
            );
    }

    /// <summary>Works out how a component class's fields are saved.</summary>
    public static StateLayout LayoutOf(Type type, Declarations declared, TypeCatalog catalog) =>
        new(
            type,
            catalog,
            declared.Constants,
            isExempt: field => field.DeclaringType!.IsSubclassOf(typeof(AutonomousComponent)),
            neverRollsBack: type.IsDefined(typeof(ConservativeAttribute))
        );

    private static string? FindRepeatedName(Declarations declared) =>
        declared
            .Handlers.Concat(declared.Outports)
            .Where(port => port.Role != PortRole.Timer)
            .CountBy(port => port.Name)
            .FirstOrDefault(name => name.Value > 1)
            .Key;

    private static bool HasHandlers(Type type) =>
        type.GetMethods(Own | BindingFlags.Instance)
            .Any(method => method.IsDefined(typeof(InportAttribute)) || method.IsDefined(typeof(TimerAttribute)));

    /// <summary>Adds a class's declarations, after those of its base classes.</summary>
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
        else if (HasHandlers(type))
        {
            throw new ModelException(
                $"{TypeCatalog.Spell(type)} was compiled without Warpline's source generator. "
                    + "Reference the Warpline.Kernel package."
            );
        }
    }
}
