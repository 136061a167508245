namespace Warpline.Cli.Pages;

/// <summary>
/// A linear scale from <paramref name="Low"/> to <paramref name="High"/>, with labels at some values.
/// </summary>
internal sealed record Axis(double Low, double High, (double Value, string Label)[] Ticks)
{
    /// <summary>Beyond this, differences of values could overflow.</summary>
    private const double Largest = 1e300;

    /// <summary>A relative difference below this is taken for rounding error.</summary>
    private const double Tolerance = 1e-9;

    private const double IdealSteps = 4.5;
    private const int MinDigits = 3;

    public static bool IsDrawable(double value) => Math.Abs(value) < Largest;

    /// <summary>A scale for some values, with about four round ticks.</summary>
    /// <param name="values">What it must span.</param>
    /// <param name="tight">Whether it ends at the values, and not at the next ticks.</param>
    /// <param name="unit">What follows each label.</param>
    public static Axis Over(IEnumerable<double> values, bool tight = false, string unit = "")
    {
        double[] all = [.. values.Where(IsDrawable).DefaultIfEmpty()];
        double low = all.Min();
        double high = all.Max();
        double size = Math.Max(Math.Abs(low), Math.Abs(high));
        if (size < 1 / Largest)
        {
            low = 0;
            high = 1;
        }
        else if (high - low < size * Tolerance)
        {
            low -= size / 10;
            high += size / 10;
        }

        // The ticks are the multiples of the step from first to last.
        double step = RoundStep((high - low) / IdealSteps);
        double first = tight ? Math.Ceiling(low / step) : Math.Floor(low / step);
        double last = tight ? Math.Floor((high / step) + Tolerance) : Math.Ceiling(high / step);

        // Labels need enough digits to tell neighbouring ticks apart.
        int digits = Math.Max(MinDigits, (int)Math.Ceiling(Math.Log10((size / step) + 1)) + 1);
        (double, string)[] ticks =
        [
            .. Enumerable
                .Range(0, (int)(last - first) + 1)
                .Select(i => (first + i) * step)
                .Select(tick => (tick, Words.Short(tick, digits) + unit)),
        ];
        return tight ? new Axis(low, high, ticks) : new Axis(first * step, last * step, ticks);
    }

    /// <summary>How far along a value is, in percent.</summary>
    public double Percent(double value) => Math.Clamp(100 * (value - Low) / (High - Low), 0, 100);

    /// <summary>Rounds up to 1, 2 or 5 times a power of ten.</summary>
    private static double RoundStep(double least)
    {
        double power = Math.Pow(10, Math.Floor(Math.Log10(least)));
        return power * Array.Find([1.0, 2, 5, 10], factor => factor * power >= least || factor == 10);
    }
}
