using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Types;

namespace Warpline.Plans;

/// <summary>
/// Which ports may be linked: the payloads must match, and the kinds meet criterion 1 of Chen 2003, section 2.6.
/// </summary>
internal static class PortRules
{
    public static PortKind KindOf(PortInfo port, Declarations declared)
    {
        if (port.Kind != PortKind.Automatic)
        {
            return port.Kind;
        }

        if (port.Role == PortRole.Outport || declared.IsConservative)
        {
            return PortKind.Serial;
        }

        return declared.Lookbacks.ContainsKey(port.Number) ? PortKind.Lookback : PortKind.Virtual;
    }

    /// <summary>
    /// Decides whether a class is conservative, and checks that its inports can be of the kinds that they declare.
    /// </summary>
    public static void Classify(Type type, Declarations declared)
    {
        declared.IsConservative =
            type.IsDefined(typeof(ConservativeAttribute), inherit: true)
            || type.IsAssignableTo(typeof(AutonomousComponent))
            || declared.Handlers.Exists(port => port.Kind == PortKind.Serial);
        foreach (PortInfo port in declared.Handlers.Where(port => port.Kind > PortKind.Serial))
        {
            string what = $"{TypeCatalog.Spell(type)}.{port.Name} is declared a {port.Kind.Word()} inport";
            if (declared.IsConservative)
            {
                throw new ModelException(
                    $"{what}, but its component is conservative, so all its inports are serial. Remove the kind."
                );
            }

            if (port.Kind == PortKind.Lookback && !declared.Lookbacks.ContainsKey(port.Number))
            {
                throw new ModelException($"{what}, but has no lookback procedure. Add [Lookback].");
            }
        }
    }

    public static bool IsAnswered(Type payload) =>
        payload.IsGenericType && payload.GetGenericTypeDefinition() == typeof(Call<,>);

    /// <summary>What a port carries, as people write it.</summary>
    public static string Spell(Type payload) =>
        IsAnswered(payload)
            ? string.Join(" -> ", payload.GenericTypeArguments.Select(TypeCatalog.Spell))
            : TypeCatalog.Spell(payload);

    public static void Check(in Endpoint from, in Endpoint to)
    {
        if (from.Port.Payload != to.Port.Payload)
        {
            throw Mismatch(from, to);
        }

        if (from.Port.IsCall)
        {
            if (to.Member.Class.Declared.Handlers.Find(port => port.Role == PortRole.Timer) is not { } timer)
            {
                return;
            }

            bool hasClock = to.Member.Class.HasClock;
            string timeKeeper = hasClock ? "a clock" : $"the timer {timer.Name}";
            throw new ModelException(
                $"{from.Name} cannot call {to.Name}: only a Type I component, which has no notion of time, "
                    + $"can be called, and {to.Member.Name} has {timeKeeper}. "
                    + "Send it a message through an Outport instead."
            );
        }

        if (IsAnswered(to.Port.Payload))
        {
            throw new ModelException(
                $"{to.Name} returns a value, so it must be called. Declare {from.Port.Name} as a Caller."
            );
        }

        PortKind sent = KindOf(from.Port, from.Member.Group.Declared);
        PortKind taken = KindOf(to.Port, to.Member.Class.Declared);
        if (sent == PortKind.Serial || sent == taken)
        {
            return;
        }

        string fix = (sent, taken) switch
        {
            (PortKind.Lookback, _) => "give the inport a [Lookback] procedure",
            (_, PortKind.Lookback) => "remove the inport's [Lookback] procedure",
            _ => "make the inport virtual, in a component that is not conservative",
        };
        string refused = sent == PortKind.Virtual ? "messages that may be taken back" : "messages from its past";
        throw new ModelException(
            $"The {sent.Word()} outport {from.Name} cannot lead to the {taken.Word()} inport {to.Name}, "
                + $"which does not take {refused}. Declare the outport with Kind = PortKind.Serial, or {fix}."
        );
    }

    private static ModelException Mismatch(in Endpoint from, in Endpoint to)
    {
        string sent = Spell(from.Port.Payload);
        string taken = Spell(to.Port.Payload);
        return new ModelException(
            sent != taken
                ? $"{from.Name} carries {sent}, but {to.Name} takes {taken}. "
                    + "Link ports of one type, or put a component that converts between them."
                : $"{from.Name} and {to.Name} carry different types that are both named {sent}. "
                    + "Declare it once, in an assembly that both components refer to."
        );
    }
}
