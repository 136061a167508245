using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Warpline.Randomness;

/// <summary>
/// Integer mixing that is the same on every platform. Fingerprints and random draws depend on every bit here.
/// </summary>
internal static class Hash
{
    /// <summary>2^64 divided by the golden ratio.</summary>
    public const ulong Golden = 0x9E3779B97F4A7C15;

    /// <summary>
    /// A bijection with full avalanche: the output function of SplitMix64 (Steele, Lea and Flood, 2014).
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Mix(ulong z)
    {
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        return z ^ (z >> 31);
    }

    /// <summary>Folds two words into one with a single wide multiplication.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Pair(ulong a, ulong b)
    {
        a ^= 0xD6E8FEB86659FD93;
        b ^= Golden;
        return High(a, b) ^ (a * b);
    }

    /// <summary>
    /// The high word of a product. <see cref="Math.BigMul(ulong, ulong, out ulong)"/> alone would pass the low one
    /// through memory.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong High(ulong a, ulong b) =>
        Bmi2.X64.IsSupported ? Bmi2.X64.MultiplyNoFlags(a, b) : Math.BigMul(a, b, out _);

    public static ulong Text(ReadOnlySpan<char> text)
    {
        ulong digest = (ulong)text.Length;
        foreach (char c in text)
        {
            digest = Mix(digest + Golden + c);
        }

        return digest;
    }
}
