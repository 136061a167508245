using System.Globalization;
using System.Numerics;

namespace Warpline.Serialization;

/// <summary>
/// Writes a double as .NET does, with the fewest digits that read back as the same number, but several times faster. It
/// takes only numbers of the usual sizes, for which 128 bits make the arithmetic exact.
/// </summary>
/// <remarks>
/// The method is that of Giulietti's Schubfach (2020). The number is scaled by a power of ten, so that the interval of
/// the reals that round to it is from 1 to 10 wide. That holds at most one multiple of ten, which is then the shortest.
/// Otherwise the nearest whole number is.
/// </remarks>
internal static class ShortestDigits
{
    // Between these, .NET writes no exponent.
    private const double Least = 1e-3;
    private const double Limit = 1e15;

    private const int FractionBits = 52;
    private const int ExponentBias = 1023;

    /// <summary>log₁₀ 2, in 18 bits of fraction.</summary>
    private const int Log10Of2 = 78913;

    private static readonly ulong[] PowersOfFive =
    [
        .. Enumerable.Range(0, 21).Select(power => (ulong)BigInteger.Pow(5, power)),
    ];

    /// <summary>Returns how many bytes it wrote, or 0 for a number that it leaves to .NET.</summary>
    /// <param name="number">The number.</param>
    /// <param name="to">Room for 24 bytes.</param>
    public static int TryWrite(double number, Span<byte> to)
    {
        ulong bits = BitConverter.DoubleToUInt64Bits(number);
        ulong fraction = bits & ((1UL << FractionBits) - 1);

        // A power of two has a nearer neighbour below than above.
        if (number is not (>= Least and < Limit) || fraction == 0)
        {
            return 0;
        }

        // The number is a whole one over 2^halvings. Times 10^decimals it is whole + rest / 2^shift.
        int halvings = ExponentBias + FractionBits - (int)(bits >> FractionBits);
        int decimals = ((halvings * Log10Of2) >> 18) + 1;
        int shift = halvings - decimals;
        ulong width = PowersOfFive[decimals];
        ulong high = Math.BigMul(fraction | (1UL << FractionBits), width, out ulong low);
        ulong whole = (high << (64 - shift)) | (low >> shift);
        ulong unit = 1UL << shift;
        ulong rest = low & (unit - 1);

        // The width is odd, so no candidate lies on an end of the interval.
        (ulong tens, ulong last) = Math.DivRem(whole, 10);
        ulong aboveTen = (last << shift) + rest;
        if (2 * aboveTen < width)
        {
            return Write(tens, decimals - 1, to);
        }

        if (2 * ((10 * unit) - aboveTen) < width)
        {
            return Write(tens + 1, decimals - 1, to);
        }

        return 2 * rest == unit ? 0 : Write(whole + (2 * rest > unit ? 1UL : 0), decimals, to);
    }

    /// <summary>Writes digits / 10^decimals.</summary>
    private static int Write(ulong digits, int decimals, Span<byte> to)
    {
        while (decimals > 0 && digits % 10 == 0)
        {
            digits /= 10;
            decimals--;
        }

        digits.TryFormat(to, out int length, format: default, CultureInfo.InvariantCulture);
        if (decimals == 0)
        {
            return length;
        }

        if (length > decimals)
        {
            to[(length - decimals)..length].CopyTo(to[(length - decimals + 1)..]);
            to[length - decimals] = (byte)'.';
            return length + 1;
        }

        int before = 2 + decimals - length;
        to[..length].CopyTo(to[before..]);
        to[..before].Fill((byte)'0');
        to[1] = (byte)'.';
        return before + length;
    }
}
