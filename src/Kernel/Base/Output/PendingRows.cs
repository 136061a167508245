using Warpline.Events;

namespace Warpline.Statistics;

/// <summary>One LP's rows that have not gone to the coordinator yet, by file.</summary>
internal sealed class PendingRows(int files, int lp)
{
    private readonly RowLog?[] logs = files == 0 ? [] : new RowLog?[files];

    public RowLog LogOf(OutputFile file) => logs[file.Number] ??= new RowLog(file.Number, lp);

    /// <inheritdoc cref="RowLog.Cancel"/>
    public void Cancel(long position)
    {
        foreach (RowLog? log in logs)
        {
            log?.Cancel(position);
        }
    }

    /// <summary>Removes and returns the rows of all events before GVT.</summary>
    public IReadOnlyList<RowBlock> Take(Stamp gvt)
    {
        List<RowBlock>? blocks = null;
        foreach (RowLog? log in logs)
        {
            log?.Take(gvt, ref blocks);
        }

        return blocks ?? (IReadOnlyList<RowBlock>)[];
    }
}
