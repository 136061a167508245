using System.Runtime.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Plans;

namespace Warpline;

/// <summary>An event, as a stepper or a harness shows it.</summary>
public sealed class EventView
{
    internal EventView(ModelPlan plan, Event e, object? box)
    {
        PortInfo port = plan.GroupOf(e.Target).Declared.Handlers[e.Port];
        bool isProcess =
            plan.GroupOf(e.Target).Declared is { SchedulerField: not null } declared
            && declared.ProcessHandler == e.Port;
        Time = e.Time;
        Component = plan.NameOf(e.Target);
        Port = port.Name;
        Index = port.IsArray && !isProcess ? e.Index : null;
        Sender = e.IsTimer ? null : plan.NameOf(e.Sender);
        if (!isProcess && port.Payload != typeof(Signal))
        {
            Payload = e.IsBoxed
                ? box
                : RuntimeHelpers.Box(ref Unsafe.As<Payload, byte>(ref e.Payload), port.Payload.TypeHandle);
        }
    }

    /// <summary>When it happens.</summary>
    public double Time { get; }

    /// <summary>The name of the component that handles it.</summary>
    public string Component { get; }

    /// <summary>The name of the inport or timer, or <c>process</c> for the end of a process's wait.</summary>
    public string Port { get; }

    /// <summary>The element of an inport array or an indexed timer.</summary>
    public int? Index { get; }

    /// <summary>The name of the component that sent it; null for a timer.</summary>
    public string? Sender { get; }

    /// <summary>What it carries, if anything.</summary>
    public object? Payload { get; }

    /// <summary>The event in one line.</summary>
    public override string ToString()
    {
        string element = Index is null ? "" : FormattableString.Invariant($"[{Index}]");
        string from = Sender is null ? "" : $" from {Sender}";
        string carrying = Payload is null ? "" : $": {StateText.Of(Payload)}";
        return FormattableString.Invariant($"{Time} {Component}.{Port}{element}{from}{carrying}");
    }
}
