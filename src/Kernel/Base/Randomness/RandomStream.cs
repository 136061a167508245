using System.Runtime.CompilerServices;
using Warpline.Randomness;

namespace Warpline;

/// <summary>
/// A counter-based source of random numbers in eight bytes. It is a value: a copy repeats the original's draws,
/// so pass it by <c>ref</c>. Keep one in a field or a payload for draws that follow that component or message.
/// </summary>
public record struct RandomStream
{
    private ulong counter;

    /// <summary>The stream that a number names. Near numbers name unrelated streams.</summary>
    public RandomStream(ulong seed) => counter = Hash.Mix(seed + Hash.Golden);

    /// <summary>64 random bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong NextBits()
    {
        ulong next = counter + Hash.Golden;
        counter = next;
        return Hash.Mix(next);
    }

    /// <summary>A number in [0, 1).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double NextDouble() => (long)(NextBits() >> 11) * (1.0 / (1L << 53));

    /// <summary>A whole number from 0 to <paramref name="count"/> - 1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Next(int count)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(count);
        return (int)Hash.High(NextBits(), (ulong)count);
    }

    /// <summary>True with the given probability.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Chance(double probability) => NextDouble() < probability;

    /// <summary>An exponentially distributed number, from one draw.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Exponential(double mean) => mean * Ziggurat.Exponential(NextBits());

    /// <summary>A new, independent stream.</summary>
    public RandomStream Fork() => new(NextBits());
}
