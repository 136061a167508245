using Warpline;

namespace Cellular;

/// <summary>
/// A vehicle that drives round a row of cells, and wants a channel all the way. Neither the cells nor the portables
/// know of it.
/// </summary>
/// <param name="width">Cells in a row.</param>
/// <param name="crossingTime">How long it takes to cross a cell.</param>
public sealed partial class Vehicle(int width = 16, double crossingTime = 5) : Component
{
    private int cell;
    private bool connected;

    [Outport]
    private partial Caller<int, bool> GetChannel { get; }

    [Outport]
    private partial Caller<int> ReleaseChannel { get; }

    [Statistic]
    private partial Level Coverage { get; }

    /// <inheritdoc/>
    protected override void Start()
    {
        cell = Index % width;
        CrossTimer.Set(crossingTime * Random.NextDouble());
    }

    [Timer]
    private void Cross()
    {
        if (connected)
        {
            ReleaseChannel.Call(cell);
        }

        cell = (cell + 1) % width;
        connected = GetChannel.Call(cell);
        Coverage.Set(connected ? 1 : 0);
        CrossTimer.Set(crossingTime);
    }
}
