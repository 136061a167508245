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
}

/// <summary>Reads what the source generator declared about a component class and its base classes.</summary>
internal static class ComponentType
{
    /// <summary>An event names its handler in one byte.</summary>
    public const int MaxHandlers = 250;

    private const BindingFlags Own = BindingFlags.DeclaredOnly | BindingFlags.Public | BindingFlags.NonPublic;

    public static Declarations Read(Type type)
    {
        if (type.IsAbstract) throw new ModelException($"{type.Name} is abstract. A group's members are all of one concrete class; name that class.");
        var declared = new Declarations();
        Add(type, declared);
        if (declared.Handlers.Concat(declared.Outports).Where(port => port.Role != PortRole.Timer).CountBy(port => port.Name).FirstOrDefault(name => name.Value > 1).Key is { } twice)
            throw new ModelException($"{type.Name} and its base class both have a port named '{twice}'. Give each its own name.");
        return declared.Handlers.Count <= MaxHandlers
            ? declared
            : throw new ModelException($"{type.Name} has more than {MaxHandlers} inports and timers. Use an inport array or an indexed timer.");
    }

    private static void Add(Type type, Declarations declared)
    {
        if (type == typeof(Component)) return;
        Add(type.BaseType!, declared);
        declared.Declaring = type;
        if (type.GetMethod("__Declare", Own | BindingFlags.Static) is { } declare)
            declare.CreateDelegate<Action<Declarations>>()(declared);
        else if (type.GetMethods(Own | BindingFlags.Instance).Any(m => m.IsDefined(typeof(InportAttribute)) || m.IsDefined(typeof(TimerAttribute))))
            throw new ModelException($"{TypeCatalog.Spell(type)} was compiled without Warpline's source generator. Reference the Warpline.Kernel package.");
    }
}
