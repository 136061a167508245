namespace Warpline.Tables;

/// <summary>What a trace has beside its times, for each row in order of time.</summary>
/// <param name="Durations">Each row's own duration.</param>
/// <param name="Classes">Each row's class.</param>
/// <param name="Ends">If the rows are counts, the arrivals up to the end of each.</param>
/// <param name="Step">The length of the interval of a count.</param>
internal sealed record TraceRows(double[]? Durations, string[]? Classes, long[]? Ends, double Step)
{
    /// <summary>The row of the arrival that follows so many others. It is past the last row if there is none.</summary>
    public long RowOf(long count) => Ends is null ? count : FirstAbove(Ends, count);

    /// <summary>
    /// The next arrival of a trace of counts. Those of an interval are at independent uniform times, as in a Poisson
    /// process whose count is known, so the next is the earliest of those that are left.
    /// </summary>
    public double NextOfCounts(double[] starts, long count, double now, ref RandomStream random)
    {
        int row = FirstAbove(Ends!, count);
        if (row == starts.Length)
        {
            return double.PositiveInfinity;
        }

        // Several rows may count one interval, and then add up.
        int last = FirstAbove(starts, starts[row]) - 1;
        long left = Ends![last] - count;
        double from = Math.Max(now, starts[row]);
        double share = 1 - PortableMath.Exp(-random.Exponential(1) / left);
        return from + (Math.Max(0, starts[row] + Step - from) * share);
    }

    private static int FirstAbove<T>(T[] sorted, T value)
        where T : IComparable<T>
    {
        int low = 0;
        int high = sorted.Length;
        while (low < high)
        {
            int middle = low + ((high - low) / 2);
            if (sorted[middle].CompareTo(value) <= 0)
            {
                low = middle + 1;
            }
            else
            {
                high = middle;
            }
        }

        return low;
    }
}
