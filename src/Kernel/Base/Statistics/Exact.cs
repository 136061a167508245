using System.Numerics;
using Warpline.Serialization;

namespace Warpline.Statistics;

/// <summary>
/// An integer times a power of two. Sums and products of doubles are exact here, so their order cannot matter.
/// </summary>
internal readonly struct Exact(BigInteger mantissa, int exponent)
{
    private const int FractionBits = 52;

    /// <summary>
    /// A quotient is worked out to this many bits or one more: more than a double's, and within a long.
    /// </summary>
    private const int QuotientBits = 62;

    private readonly BigInteger mantissa = mantissa;
    private readonly int exponent = exponent;

    public static implicit operator Exact(double value)
    {
        if (value == 0)
        {
            return default;
        }

        int scale = Math.ILogB(value) - FractionBits;
        long digits = (long)Math.ScaleB(value, -scale);
        int zeros = BitOperations.TrailingZeroCount(digits);
        return new Exact(digits >> zeros, scale + zeros);
    }

    public static Exact operator +(Exact a, Exact b)
    {
        if (a.mantissa.IsZero)
        {
            return b;
        }

        if (b.mantissa.IsZero)
        {
            return a;
        }

        if (a.exponent > b.exponent)
        {
            return b + a;
        }

        return new Exact(a.mantissa + (b.mantissa << (b.exponent - a.exponent)), a.exponent);
    }

    public static Exact operator -(Exact a, Exact b) => a + new Exact(-b.mantissa, b.exponent);

    public static Exact operator *(Exact a, Exact b) => new(a.mantissa * b.mantissa, a.exponent + b.exponent);

    /// <summary>The quotient, rounded to a double in a way that depends on the two values alone.</summary>
    public static double operator /(Exact a, Exact b)
    {
        if (b.mantissa.IsZero)
        {
            return double.NaN;
        }

        if (a.mantissa.IsZero)
        {
            return 0;
        }

        BigInteger top = BigInteger.Abs(a.mantissa);
        BigInteger bottom = BigInteger.Abs(b.mantissa);
        int shift = QuotientBits - (int)(top.GetBitLength() - bottom.GetBitLength());
        (BigInteger quotient, BigInteger rest) =
            shift >= 0 ? BigInteger.DivRem(top << shift, bottom) : BigInteger.DivRem(top, bottom << -shift);

        // The lowest bit stands for the remainder, so that the conversion rounds correctly.
        long digits = (long)quotient | (rest.IsZero ? 0L : 1L);
        return a.mantissa.Sign * b.mantissa.Sign * Math.ScaleB(digits, a.exponent - b.exponent - shift);
    }

    public static Exact Read(ref ByteReader reader) => new(new BigInteger(reader.ReadSpan<byte>()), reader.Read<int>());

    public void Write(ByteWriter writer)
    {
        writer.WriteSpan<byte>(mantissa.ToByteArray());
        writer.Write(exponent);
    }
}
