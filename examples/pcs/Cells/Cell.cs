using Warpline;

namespace Cellular;

/// <summary>The channels of every cell of a PCS network. It has no notion of time, so it can be called.</summary>
/// <param name="width">Cells in a row.</param>
/// <param name="height">Rows.</param>
/// <param name="channelsPerCell">How many calls a cell can carry.</param>
public sealed partial class Cell(int width = 16, int height = 16, int channelsPerCell = 8) : Component
{
    private readonly StateArray<int> busy = new(width * height);

    [Inport]
    private bool GetChannel(int index)
    {
        if (busy[index] >= channelsPerCell)
        {
            return false;
        }

        busy[index]++;
        return true;
    }

    [Inport]
    private void ReleaseChannel(int index) => busy[index]--;
}
