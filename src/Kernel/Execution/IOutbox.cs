using Warpline.Events;

namespace Warpline.Execution;

/// <summary>
/// A protocol's answer to "may this message leave?". It sees what speculative events send to other LPs and, if it
/// shields them, to this LP's components that cannot roll back.
/// </summary>
internal interface IOutbox
{
    bool ShieldsLocals { get; }

    /// <summary>The earliest message or cancellation that may still leave.</summary>
    Stamp Earliest { get; }

    /// <summary>Whether it holds no message, and waits for no cause to run again.</summary>
    bool IsEmpty { get; }

    /// <summary>Takes a message from the running handler.</summary>
    void Send(in Event message, object? box);

    /// <summary>The event at <paramref name="cause"/> that sent a message is undone, on account of something at time <paramref name="straggler"/>.</summary>
    void Cancel(in Event message, object? box, Stamp cause, double straggler);

    /// <summary>An anti-message for a component of this LP has been queued.</summary>
    void Doubt(Stamp anti) { }
}
