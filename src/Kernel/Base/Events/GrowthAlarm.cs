namespace Warpline.Events;

/// <summary>
/// Ends an LP's turn once it has taken much new memory. The budget is checked between turns, and a turn of events that
/// each log megabytes would otherwise pass it many times over.
/// </summary>
/// <param name="bytesPerTurn">How much a turn may take.</param>
internal sealed class GrowthAlarm(long bytesPerTurn)
{
    private long taken;

    /// <summary>Ends the turn after the running event.</summary>
    public Action? EndTurn { get; set; }

    public bool HasRung => taken > bytesPerTurn;

    public void BeginTurn() => taken = 0;

    public void Add(long bytes)
    {
        taken += bytes;
        if (HasRung)
        {
            EndTurn?.Invoke();
        }
    }
}
