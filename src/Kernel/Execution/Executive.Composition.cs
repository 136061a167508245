using System.Runtime.CompilerServices;
using Warpline.Composition;
using Warpline.Events;
using Warpline.Plans;
using Warpline.Rollback;

namespace Warpline.Execution;

// What calls, port kinds and approximate time need of the executive. The event loop uses none of it.
internal sealed partial class Executive
{
    private readonly Component?[] members;

    /// <summary>The component itself, where <see cref="Components"/> has its ensemble.</summary>
    public Component MemberAt(int id) => members[id]!;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Call(Component from, int port, ref byte argument, ref byte result)
    {
        // Only the replay of an autonomous component is muted, and its callees have had these calls.
        if (mode == Mode.Muted)
        {
            return;
        }

        ref readonly Route route = ref Routes[from.FirstRoute + port];
        if (route.Kind == RouteKind.Single)
        {
            Unsafe
                .As<CallGroup>(Components[route.Target]!)
                .Call(members[route.Target]!, route.Port, route.Index, ref argument, ref result);
        }
        else
        {
            CallEach(route, ref argument);
        }
    }

    /// <summary>Refuses a message that may be retracted, if either end of a link has declared that none will be.</summary>
    public void CheckRetractable(Component from, int port, int element)
    {
        PortInfo outport = from.Group.Declared.Outports[port];
        if (outport.Kind is PortKind.Serial or PortKind.Lookback)
        {
            throw new RuleException(
                $"{outport.Name} is a {PortRules.Word(outport.Kind)} outport, so its messages cannot be retracted. Declare it with Kind = PortKind.Virtual."
            );
        }

        if (!Plan.HasSerialInports)
        {
            return;
        }

        foreach (ref readonly Route route in Resolve(from, port, element, out int offset))
        {
            if (
                Plan.MemberOf(route.Target + offset) is var to
                && to.Group.Declared.Handlers[route.Port] is { Kind: PortKind.Serial } inport
            )
            {
                throw new RuleException(
                    $"{outport.Name} leads to the serial inport {to.Name}.{inport.Name}, so its messages cannot be retracted. Use Send, or make the inport virtual."
                );
            }
        }
    }

    /// <summary>Approximate time (Fujimoto 1999): the delay in an interval that the run takes. It depends on the model alone, so every protocol agrees.</summary>
    public double DelayWithin(Component from, int port, double earliest, double latest)
    {
        if (!(earliest >= 0 && earliest <= latest && double.IsFinite(latest)))
        {
            throw new RuleException(
                $"The interval from {earliest} to {latest} is not allowed. Its ends must be finite delays of at least 0, the earlier first."
            );
        }

        double reach = from.Group.Reach?[port] ?? 0;
        if (latest < reach)
        {
            throw new RuleException(
                $"The interval on {OutportName(from, port)} ends at {latest}, short of the outport's declared reach of {reach}. Lower the reach."
            );
        }

        return !Plan.Options.ApproximateTime ? earliest
            : reach > 0 ? Math.Max(earliest, reach)
            : latest;
    }

    private void CallEach(Route fan, ref byte argument)
    {
        foreach (Route route in Routes.AsSpan(fan.Target, fan.Count))
        {
            Unsafe
                .As<CallGroup>(Components[route.Target]!)
                .Call(members[route.Target]!, route.Port, route.Index, ref argument, ref Unsafe.NullRef<byte>());
        }
    }

    /// <summary>Gives a new component its place, or its ensemble's. Leaders come first, having the least ids.</summary>
    private void Seat(Component component)
    {
        Components[component.Id] = members[component.Id] = component;
        if (component is Federate)
        {
            Outside = Stamp.Zero;
        }

        if (Plan.Calls is not { } calls || !calls.Leaders.TryGetValue(component.Id, out int leader))
        {
            return;
        }

        component.Saving = component.Group.Layout.Opaque.Length > 0 ? Saving.Copy : Saving.WordsAndReferences;
        Components[component.Id] =
            leader < component.Id
                ? Components[leader]
                : new CallGroup
                {
                    Host = this,
                    Group = calls.Group,
                    Id = leader,
                    SyncMode = component.SyncMode,
                };
    }
}
