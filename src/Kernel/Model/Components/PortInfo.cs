namespace Warpline.Components;

internal enum PortRole
{
    Inport,
    Outport,
    Timer,
}

/// <summary>A port or timer. Inports and timers share one numbering, and outports have another.</summary>
internal record PortInfo(string Name, int Number, Type Payload, bool IsArray, PortRole Role)
{
    /// <summary>The element of a plain port, or of an array with no index given.</summary>
    public const int Whole = int.MinValue;

    public bool Optional { get; init; }

    public PortKind Kind { get; init; }

    /// <summary>Whether it is an outport that calls, instead of sending.</summary>
    public bool IsCall { get; init; }
}
