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

    /// <summary>A whole number from <paramref name="min"/> up to, but not including, <paramref name="max"/>.</summary>
    public int Next(int min, int max)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(min, max);
        return (int)(min + (long)Hash.High(NextBits(), (ulong)((long)max - min)));
    }

    /// <summary>
    /// A number that is equally likely anywhere from <paramref name="min"/> to <paramref name="max"/>.
    /// </summary>
    public double Uniform(double min, double max) => min + ((max - min) * NextDouble());

    /// <summary>A normally distributed number, which may be negative.</summary>
    public double Normal(double mean, double sd)
    {
        double radius = Math.Sqrt(2 * Exponential(1));
        return mean + (sd * radius * PortableMath.Cos(2 * Math.PI * NextDouble()));
    }

    /// <summary>One of some items, each as likely as another.</summary>
    public T Choose<T>(params IReadOnlyList<T> items) =>
        items.Count > 0 ? items[Next(items.Count)] : throw new ArgumentException("There is nothing to choose from.");

    /// <summary>One of some items, with chances in proportion to a weight for each.</summary>
    public T ChooseWeighted<T>(IReadOnlyList<T> items, IReadOnlyList<double> weights)
    {
        double sum = weights.Sum();
        if (weights.Count != items.Count || !(sum > 0 && double.IsFinite(sum)) || weights.Any(weight => weight < 0))
        {
            throw new ArgumentException("Each item needs a weight of at least 0, and one weight must be above 0.");
        }

        double left = sum * NextDouble();
        int chosen = 0;
        for (int i = 0; i < items.Count && left >= 0; i++)
        {
            chosen = weights[i] > 0 ? i : chosen;
            left -= weights[i];
        }

        return items[chosen];
    }

    /// <summary>Puts items in a random order, each order as likely as another.</summary>
    public void Shuffle<T>(IList<T> items)
    {
        for (int i = items.Count - 1; i > 0; i--)
        {
            int other = Next(i + 1);
            (items[i], items[other]) = (items[other], items[i]);
        }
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
