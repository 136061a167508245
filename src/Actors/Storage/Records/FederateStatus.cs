namespace Warpline.Federating;

internal enum FederateState
{
    /// <summary>The run waits for it to connect.</summary>
    Absent,

    /// <summary>It has its grant, and the run will not pass its promise until it asks again.</summary>
    Working,

    /// <summary>It waits for a grant.</summary>
    Waiting,

    /// <summary>It has resigned, or reached the end of the run.</summary>
    Done,

    /// <summary>Its connection was lost, and it has not come back.</summary>
    Vanished,
}

/// <summary>
/// Where a federate stands. <paramref name="Time"/> is its last grant, or null at the end of a run with no end time.
/// </summary>
internal sealed record FederateStatus(string Name, FederateState Status, double? Time);
