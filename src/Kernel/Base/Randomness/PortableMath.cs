using System.Runtime.CompilerServices;

namespace Warpline;

/// <summary>
/// Elementary functions from IEEE addition, multiplication and division alone, so that every machine gets the same
/// bits. <see cref="Math"/> calls the platform's C library, whose last bit varies; its <c>Sqrt</c> is safe.
/// </summary>
public static class PortableMath
{
    // ln 2 in two parts; the first has enough trailing zeros to be multiplied exactly by any exponent.
    private const double Ln2High = 0.693147180369123816490;
    private const double Ln2Low = 1.90821492927058770002e-10;
    private const int Steps = 128;

    // The bits of the double 0.75.
    private const long ThreeQuarters = 0x3FE8000000000000;

    // Adding this rounds a number to a multiple of 1 / Steps, and leaves that multiple in the sum's lowest bits.
    private const double Rounder = 6755399441055744.0 / Steps;

    // For c = i / 128 in [0.75, 1.5]: 1 / c at 2i and ln c at 2i + 1.
    private static readonly double[] Table = BuildTable();

    /// <summary>The natural logarithm, within 3 units in the last place.</summary>
    public static double Log(double x)
    {
        if (double.IsNormal(x) && x > 0)
        {
            return LogOfNormal(x);
        }

        if (x == 0)
        {
            return double.NegativeInfinity;
        }

        if (!(x > 0))
        {
            return double.NaN;
        }

        // A subnormal number is scaled up by 2^60 first.
        return double.IsInfinity(x) ? x : LogOfNormal(x * (1L << 60)) - (60 * Ln2High) - (60 * Ln2Low);
    }

    /// <summary>e raised to a power, within 2 units in the last place.</summary>
    public static double Exp(double x)
    {
        if (double.IsNaN(x))
        {
            return double.NaN;
        }

        // From here on the result overflows or underflows.
        if (Math.Abs(x) >= 750)
        {
            return x > 0 ? double.PositiveInfinity : 0;
        }

        // With x = k ln 2 + r, the result is 2^k times the Taylor series of e^r.

        double k = Math.Round(x / (Ln2High + Ln2Low));
        double r = x - (k * Ln2High) - (k * Ln2Low);
        double sum = 1;
        for (int n = 14; n >= 1; n--)
        {
            sum = 1 + (sum * r / n);
        }

        return Math.ScaleB(sum, (int)k);
    }

    /// <summary>A number that is not negative, raised to a power.</summary>
    public static double Pow(double x, double y) => y == 0 || x == 1 ? 1 : Exp(y * Log(x));

    /// <summary>The sine of an angle in radians, within 1e-15 for angles up to 100.</summary>
    public static double Sin(double x) => Quadrant(x, 0);

    /// <summary>The cosine of an angle in radians, within 1e-15 for angles up to 100.</summary>
    public static double Cos(double x) => Quadrant(x, 1);

    /// <summary>The angle of the point (x, y), in radians from -π to π.</summary>
    public static double Atan2(double y, double x)
    {
        if (x == 0 && y == 0)
        {
            return 0;
        }

        bool steep = Math.Abs(y) > Math.Abs(x);
        double t = steep ? Math.Abs(x / y) : Math.Abs(y / x);

        // Halving the angle twice brings the tangent below 0.2, where the series is short.
        t /= 1 + Math.Sqrt(1 + (t * t));
        t /= 1 + Math.Sqrt(1 + (t * t));
        double sum = 0;
        for (int n = 25; n >= 1; n -= 2)
        {
            sum = (1.0 / n) - (t * t * sum);
        }

        double angle = steep ? (Math.PI / 2) - (4 * t * sum) : 4 * t * sum;
        return Math.CopySign(x < 0 ? Math.PI - angle : angle, y);
    }

    /// <summary>
    /// ln Γ(x + 1) for x of at least 0, by Stirling's series once x has been stepped up to where that is exact.
    /// </summary>
    internal static double LogFactorial(double x)
    {
        double steps = 1;
        while (x < 16)
        {
            x++;
            steps *= x;
        }

        const double HalfLogTau = 0.91893853320467274178;
        double r = 1 / (x * x);
        double correction = ((1.0 / 12) - (r * ((1.0 / 360) - (r * ((1.0 / 1260) - (r / 1680)))))) / x;
        return ((x + 0.5) * Log(x)) - x + HalfLogTau + correction - Log(steps);
    }

    /// <summary>
    /// Writes x as 2^k c (1 + r), with c from the table and r tiny, and sums the series for ln(1 + r).
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double LogOfNormal(double x)
    {
        long bits = BitConverter.DoubleToInt64Bits(x);
        long k = (bits - ThreeQuarters) >> 52;
        double z = BitConverter.Int64BitsToDouble(bits - (k << 52));
        double rounded = z + Rounder;
        int i = 2 * (byte)BitConverter.DoubleToInt64Bits(rounded);
        double r = (z - (rounded - Rounder)) * Table[i];
        double r2 = r * r;
        double tail =
            r2 * (-0.5 + (r * (1.0 / 3)) + (r2 * (-0.25 + (r * 0.2) + (r2 * ((-1.0 / 6) + (r * (1.0 / 7)))))));
        return (k * Ln2High) + Table[i + 1] + (r + (tail + (k * Ln2Low)));
    }

    private static double[] BuildTable()
    {
        double[] table = new double[512];
        for (int i = Steps * 3 / 4; i <= Steps * 3 / 2; i++)
        {
            // ln c = 2 atanh s. Decimal arithmetic is exact enough to round correctly, and is the same everywhere.
            decimal s = (decimal)(i - Steps) / (i + Steps);
            decimal sum = 0;
            for (int n = 35; n >= 1; n -= 2)
            {
                sum = (1m / n) + (s * s * sum);
            }

            table[2 * i] = (double)Steps / i;
            table[(2 * i) + 1] = decimal.ToInt64(2 * s * sum * (1L << 62)) / (double)(1L << 62);
        }

        return table;
    }

    /// <summary>
    /// The sine of x plus <paramref name="shift"/> right angles. It writes x as k right angles plus a small r, and sums
    /// the Taylor series of the sine or the cosine of r.
    /// </summary>
    private static double Quadrant(double x, int shift)
    {
        const double HalfPiHigh = 1.57079632673412561417;
        const double HalfPiLow = 6.07710050650619224932e-11;
        double k = Math.Round(x / (Math.PI / 2));
        double r = x - (k * HalfPiHigh) - (k * HalfPiLow);
        long quadrant = (long)k + shift;
        bool sine = (quadrant & 1) == 0;
        double sum = 1;
        for (int n = sine ? 19 : 18; n >= 2; n -= 2)
        {
            sum = 1 - (sum * r * r / (n * (n - 1)));
        }

        int sign = (quadrant & 2) == 0 ? 1 : -1;
        return (sine ? r * sum : sum) * sign;
    }
}
