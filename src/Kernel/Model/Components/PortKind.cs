namespace Warpline;

/// <summary>
/// What may pass through a port (Chen 2003, section 2.6). An outport can lead only to an inport of the same kind,
/// unless it is serial.
/// </summary>
public enum PortKind
{
    /// <summary>
    /// An outport counts as serial. An inport is lookback if it has a lookback procedure, serial if its component is
    /// conservative, and otherwise virtual.
    /// </summary>
    Automatic,

    /// <summary>
    /// Messages in timestamp order that are never taken back. A component with a serial inport is run conservatively.
    /// </summary>
    Serial,

    /// <summary>Messages that may be taken back, by a rollback or a retraction.</summary>
    Virtual,

    /// <summary>Messages that may lie in the receiver's past, and are never taken back.</summary>
    Lookback,
}

internal static class PortKinds
{
    /// <summary>The kind as messages spell it.</summary>
    public static string Word(this PortKind kind) => Names.Kebab(kind.ToString());
}
