using System.Numerics;

namespace Warpline.Events;

/// <summary>
/// The width of a bucket in simulated time, and how many the ring has. No buckets means the heap alone.
/// </summary>
internal readonly record struct BucketPlan(double Width, int Buckets);

/// <summary>
/// Chooses the queue's buckets from the measured event rate and a sample of delays, at any time scale.
/// </summary>
internal sealed class BucketSizer
{
    /// <summary>Prime, so that a periodic model is not sampled at one phase.</summary>
    public const int SampleEvery = 61;

    private const int Samples = 64;
    private const int MinPopulation = 48;

    private double[] delays = [];
    private int sampled;
    private long pushes;
    private double since;
    private int countThen;

    /// <summary>
    /// Notes one push in <see cref="SampleEvery"/>. True when enough have passed to pay for a rebuild.
    /// </summary>
    public bool Sample(double delay, int count)
    {
        if (delay > 0 && count >= MinPopulation)
        {
            Add(delay);
        }

        pushes += SampleEvery;
        return pushes >= Math.Max(count, 4096);
    }

    /// <summary>A plan from the queue's own contents, before any event has run.</summary>
    public BucketPlan Guess(List<double> times, int count)
    {
        if (count < MinPopulation)
        {
            return default;
        }

        times.Sort();
        int quartile = times.FindIndex(times.Count / 4, time => time > times[0]);
        if (quartile < 0)
        {
            return new BucketPlan(1, 64);
        }

        for (int i = quartile; i < times.Count; i += 1 + (times.Count / Samples))
        {
            Add(times[i] - times[0]);
        }

        return Choose(count * (double)quartile / times.Count / (times[quartile] - times[0]), count);
    }

    /// <summary>A better plan than the present one, or null. Begins a new period of measurement.</summary>
    public BucketPlan? Review(BucketPlan present, double now, int count, long misses)
    {
        double rate = (pushes + countThen - count) / (now - since);
        bool strained = misses > pushes / 4;
        Restart(now, count);
        if (count < MinPopulation)
        {
            return present.Buckets > 0 && count < MinPopulation / 2 ? default(BucketPlan) : null;
        }

        if (!(rate > 0 && double.IsFinite(rate)) || sampled == 0)
        {
            return null;
        }

        BucketPlan best = Choose(rate, count);
        bool near = best.Width < present.Width * 2 && best.Width > present.Width / 2;
        return near && !strained && best.Width * best.Buckets <= present.Width * present.Buckets * 4 ? null : best;
    }

    public void Restart(double now, int count)
    {
        since = now;
        countThen = count;
        pushes = 0;
    }

    private void Add(double delay)
    {
        if (delays.Length == 0)
        {
            delays = new double[Samples];
        }

        delays[sampled % Samples] = delay;
        if (++sampled == 2 * Samples)
        {
            sampled = Samples;
        }
    }

    private BucketPlan Choose(double rate, int count)
    {
        Span<double> sorted = stackalloc double[Math.Min(sampled, Samples)];
        delays.AsSpan(0, sorted.Length).CopyTo(sorted);
        sorted.Sort();

        // Near the square root, the bucket being sorted and the tails being written both stay in cache.
        double width = Math.Clamp(2 * Math.Sqrt(count), 8, 2048) / rate;

        // A delay shorter than a bucket lands in the heap; so does one longer than the ring.
        width = Math.Min(width, Math.Max(sorted[sorted.Length / 6] * 0.75, 4 / rate));
        if (!double.IsFinite(1 / width))
        {
            return default;
        }

        double needed = Math.Clamp(2.5 * sorted[^1] / width, 64, Math.Clamp(4.0 * count, 64, 1 << 16));
        return new BucketPlan(width, (int)BitOperations.RoundUpToPowerOf2((uint)needed));
    }
}
