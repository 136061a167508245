namespace Warpline.Serialization;

/// <summary>
/// The component whose state a graph is, and the values of its fields that its constructor makes anew in every process.
/// References to those are stored as names. A message has no owner.
/// </summary>
internal readonly record struct GraphOwner(object? Component, IReadOnlyList<object?>? Constants);
