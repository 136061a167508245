using Warpline.Events;

namespace Warpline.Routing;

/// <summary>
/// A protocol's answer to "may this message leave?". It takes what speculative events send to other LPs, and may keep
/// it back. A protocol whose messages simply go has none.
/// </summary>
internal interface IOutbox
{
    /// <summary>Whether it also takes the messages for this LP's own components that cannot roll back.</summary>
    bool ShieldsLocals { get; }

    /// <summary>The earliest message or anti-message that may still leave.</summary>
    Stamp Earliest { get; }

    /// <summary>Whether it holds no message, and waits for no undone event to send one again.</summary>
    bool IsEmpty { get; }

    /// <summary>Takes a message from the running handler.</summary>
    void Send(in Event message, object? box);

    /// <summary>The event that sent a message has been undone.</summary>
    /// <param name="message">The message.</param>
    /// <param name="box">Its payload, if it was a retraction, whose cancelling sends the payload again.</param>
    /// <param name="cause">The stamp of the event that sent it.</param>
    /// <param name="straggler">The time of the straggler or anti-message that caused the rollback.</param>
    void Cancel(in Event message, object? box, Stamp cause, double straggler);

    /// <summary>A rollback has queued an anti-message for a component of this LP.</summary>
    void OnLocalAntiMessage(Stamp anti) { }
}
