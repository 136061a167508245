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

    /// <summary>For fewer events than this, the heap alone is faster.</summary>
    private const int MinPopulation = 48;

    private const int MinPushesPerReview = 4096;
    private const int MinBuckets = 64;
    private const int MaxBuckets = 1 << 16;
    private const int MinEventsPerBucket = 8;
    private const int MaxEventsPerBucket = 2048;

    // The latest delays, in a ring. The count stays below twice its size, so it cannot overflow.
    private double[] delays = [];
    private int sampled;

    // The period of measurement: its pushes, and the time and the number of events at its start.
    private long pushes;
    private double since;
    private int countAtStart;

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
        return pushes >= Math.Max(count, MinPushesPerReview);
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
            // All the events are simultaneous, so they say nothing of the time scale.
            return new BucketPlan(1, MinBuckets);
        }

        int stride = 1 + (times.Count / Samples);
        for (int i = quartile; i < times.Count; i += stride)
        {
            Add(times[i] - times[0]);
        }

        double rate = count * (double)quartile / times.Count / (times[quartile] - times[0]);
        return Choose(rate, count);
    }

    /// <summary>A better plan than the present one, or null. Begins a new period of measurement.</summary>
    public BucketPlan? Review(BucketPlan present, double now, int count, long misses)
    {
        long pops = pushes + countAtStart - count;
        double rate = pops / (now - since);
        bool missesOften = misses > pushes / 4;
        Restart(now, count);
        if (count < MinPopulation)
        {
            // The margin keeps a queue that hovers at the threshold from being rebuilt again and again.
            return present.Buckets > 0 && count < MinPopulation / 2 ? default(BucketPlan) : null;
        }

        if (!(rate > 0 && double.IsFinite(rate)) || sampled == 0)
        {
            return null;
        }

        BucketPlan best = Choose(rate, count);
        bool widthIsClose = best.Width < present.Width * 2 && best.Width > present.Width / 2;
        bool ringIsLongEnough = best.Width * best.Buckets <= present.Width * present.Buckets * 4;
        return widthIsClose && ringIsLongEnough && !missesOften ? null : best;
    }

    public void Restart(double now, int count)
    {
        since = now;
        countAtStart = count;
        pushes = 0;
    }

    private void Add(double delay)
    {
        if (delays.Length == 0)
        {
            delays = new double[Samples];
        }

        delays[sampled % Samples] = delay;
        sampled++;
        if (sampled == 2 * Samples)
        {
            sampled = Samples;
        }
    }

    private BucketPlan Choose(double rate, int count)
    {
        Span<double> sorted = stackalloc double[Math.Min(sampled, Samples)];
        delays.AsSpan(0, sorted.Length).CopyTo(sorted);
        sorted.Sort();

        // With about the square root of the events in a bucket, both the bucket being sorted and the tails of all the
        // others stay in the cache.
        double width = Math.Clamp(2 * Math.Sqrt(count), MinEventsPerBucket, MaxEventsPerBucket) / rate;

        // An event whose delay is shorter than a bucket may go to the heap. So a bucket is narrower than five delays in
        // six, as long as it still holds four events.
        double shortDelay = sorted[sorted.Length / 6];
        width = Math.Min(width, Math.Max(shortDelay * 0.75, 4 / rate));
        if (!double.IsFinite(1 / width))
        {
            return default;
        }

        // An event beyond the ring goes to the heap too, so the ring reaches well past the longest delay.
        double mostBuckets = Math.Clamp(4.0 * count, MinBuckets, MaxBuckets);
        double needed = Math.Clamp(2.5 * sorted[^1] / width, MinBuckets, mostBuckets);
        return new BucketPlan(width, (int)BitOperations.RoundUpToPowerOf2((uint)needed));
    }
}
