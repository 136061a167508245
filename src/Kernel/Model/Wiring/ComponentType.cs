using System.Reflection;
using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Events;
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
        var declared = new Declarations();
        Add(type, declared);
        PortRules.Classify(type, declared);
        if (FindRepeatedName(declared) is { } twice)
        {
            throw new ModelException(
                $"{type.Name} and its base class both have a port named '{twice}'. Give each its own name."
            );
        }

        if (declared.SchedulerField is not null && declared.Lookbacks.Count + declared.Reverses.Count > 0)
        {
            throw new ModelException(
                $"{type.Name} has processes, so it can have no lookback procedure or reverse handler. "
                    + "Remove one or the other."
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

    /// <summary>What a class says of its fields, beyond their types.</summary>
    public static FieldRules RulesOf(Type type, Declarations declared) =>
        new(
            declared.Constants,
            IsExempt: field => field.DeclaringType!.IsSubclassOf(typeof(AutonomousComponent)),
            NeverRollsBack: type.IsDefined(typeof(ConservativeAttribute))
        );

    /// <summary>Works out how a class's state and payloads are saved, and admits their types.</summary>
    /// <param name="groups">The groups of that class.</param>
    /// <param name="catalog">The model's types.</param>
    /// <returns>A sentence for each field and port that cannot be saved.</returns>
    public static IEnumerable<string> Examine(IReadOnlyList<ComponentGroup> groups, TypeCatalog catalog)
    {
        Type type = groups[0].Type;
        Declarations declared = groups[0].Declared;
        var layout = new StateLayout(type, catalog, RulesOf(type, declared));
        string[] problems = [.. layout.Problems, .. AdmitPayloads(type, declared, catalog)];
        if (groups[0].HasClock)
        {
            foreach (FieldInfo field in AutonomousComponent.GeneratedFields(type))
            {
                catalog.Admit(field.FieldType);
            }
        }

        TimerValues?[] timers = [.. declared.Handlers.Select(port => TimerValuesOf(port, type, declared))];
        bool copiesCalls = declared.Outports.Exists(port => port.IsCall && !catalog.IsImmutable(port.Payload));

        // A guard speaks only of the messages still to be sent, and says nothing of a retraction.
        bool hasGuard = OverridesGuard(type) && !MayRetract(type, catalog) && declared.SchedulerField is null;
        int schedulerOffset = declared.SchedulerField is { } scheduler ? Shape.OffsetOf(type, scheduler) : 0;
        foreach (ComponentGroup group in groups)
        {
            group.Layout = layout;
            group.SchedulerOffset = schedulerOffset;
            group.TimerValues = timers;
            group.CopiesCalls = copiesCalls;
            group.HasGuard = hasGuard;
        }

        return problems;
    }

    /// <summary>The ports whose payloads are objects.</summary>
    public static IEnumerable<PortInfo> BoxedPorts(Declarations declared) =>
        declared
            .Handlers.Concat(declared.Outports)
            .Where(port => Shape.ContainsReferences(port.Payload) || Shape.SizeOf(port.Payload) > Payload.InlineBytes);

    private static IEnumerable<string> AdmitPayloads(Type type, Declarations declared, TypeCatalog catalog)
    {
        foreach (PortInfo port in BoxedPorts(declared))
        {
            catalog.Admit(port.Payload);

            // A timer's value is state, and has been examined with the fields.
            if (declared.TimerFields.ContainsKey(port.Number) && port.Role == PortRole.Timer)
            {
                continue;
            }

            string payload = TypeCatalog.Spell(port.Payload);
            if (StateProblems.InType(payload, port.Payload, owner: null) is { } problem)
            {
                string where = problem.Path == payload ? "" : $"in {problem.Path}, ";
                yield return $"{TypeCatalog.Spell(type)}.{port.Name} cannot carry {payload}: {where}{problem.Reason}.";
            }
        }
    }

    private static TimerValues? TimerValuesOf(PortInfo port, Type type, Declarations declared) =>
        declared.TimerFields.TryGetValue(port.Number, out FieldInfo? state) && Shape.ContainsReferences(port.Payload)
            ? (TimerValues?)
                Activator.CreateInstance(
                    typeof(TimerField<>).MakeGenericType(port.Payload),
                    Shape.OffsetOf(type, state),
                    port.IsArray
                )
            : null;

    private static bool OverridesGuard(Type type) =>
        type.GetMethod("Guard", BindingFlags.Instance | BindingFlags.NonPublic, [typeof(double)])?.DeclaringType
        != typeof(Component);

    private static bool MayRetract(Type type, TypeCatalog catalog) =>
        Shape
            .FieldsOf(type)
            .Any(field => !StateLayout.IsConstant(field) && catalog.CanReach(field.FieldType, typeof(Receipt)));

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
