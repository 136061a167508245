namespace Warpline;

/// <summary>The payload of a message that says nothing but "now".</summary>
public readonly record struct Signal;
