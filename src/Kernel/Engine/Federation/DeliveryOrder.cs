namespace Warpline;

/// <summary>When a federate gets the messages that a model sends it.</summary>
public enum DeliveryOrder
{
    /// <summary>
    /// In order of time, and never from its past: a grant waits until all messages up to its time are known.
    /// </summary>
    Timestamp,

    /// <summary>
    /// With the first grant after they are final, whatever their times. A time advance is granted at once.
    /// </summary>
    Receive,
}
