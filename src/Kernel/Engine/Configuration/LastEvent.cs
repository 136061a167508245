using Warpline.Statistics;

namespace Warpline;

/// <summary>The committed event at which a run stops or fails.</summary>
/// <param name="Key">Its place in the order of events.</param>
/// <param name="Component">Its component's id.</param>
/// <param name="Reason">Why the model stopped the run; null if the event failed.</param>
internal sealed record LastEvent(RowKey Key, int Component, string? Reason);
