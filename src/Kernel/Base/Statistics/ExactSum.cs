namespace Warpline.Statistics;

/// <summary>
/// Adds doubles with no rounding. Two doubles hold nearly every sum, so the slow <see cref="Exact"/> is seldom touched.
/// </summary>
internal struct ExactSum(Exact start)
{
    private double high;
    private double low;
    private Exact rest = start;

    public readonly Exact Total => rest + high + low;

    public void Add(double value)
    {
        double lostFromHigh = AddTo(ref high, value);
        double lost = AddTo(ref low, lostFromHigh);
        if (lost != 0)
        {
            rest += lost;
        }
    }

    /// <summary>Adds a value to a sum, and returns exactly what the addition rounded away (Knuth's two-sum).</summary>
    private static double AddTo(ref double sum, double value)
    {
        double before = sum;
        sum += value;
        double taken = sum - before;
        return (before - (sum - taken)) + (value - taken);
    }
}
