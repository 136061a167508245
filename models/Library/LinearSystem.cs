using System.Collections.Immutable;

namespace Warpline.Library;

/// <summary>
/// A linear system, given by its impulse response and sampled at a fixed step. The output is a sum of the responses to
/// the inputs, so a straggler is simply added in (Chen 2003, 5.4); in whole numbers the order of addition cannot
/// matter.
/// </summary>
/// <param name="step">The time between outputs. The first is at <paramref name="step"/>.</param>
/// <param name="latency">
/// How many outputs go by before one shows an input. It is the system's lookback, in steps.
/// </param>
/// <param name="response">What an input of 1 adds to each output from then on. Sums wrap at 64 bits.</param>
public sealed partial class LinearSystem(double step, int latency, ImmutableArray<long> response) : Component
{
    // The outputs that are still to come, in a ring, and how many have been sent.
    private readonly StateArray<long> coming = new(
        step > 0 && latency >= 0
            ? latency + response.Length + 2
            : throw new ArgumentException("A linear system needs a step above 0 and a latency of at least 0.")
    );
    private long sampled;

    [Outport]
    private partial Outport<long> Out { get; }

    /// <inheritdoc/>
    protected override double VirtualLookbackTime => (sampled - latency) * step;

    private double NextLookbackTime => (sampled + 1 - latency) * step;

    /// <inheritdoc/>
    protected override void Start() => SampleTimer.SetAt(step);

    /// <inheritdoc/>
    protected override double Guard(double quietUntil) => SampleTimer.Due;

    [Inport]
    [Lookback(TakesTies = true)]
    [LookbackTimeAfter(nameof(VirtualLookbackTime))]
    private void In(long input)
    {
        // Find the first output after now. The quotient may be rounded, so it is checked against the outputs' times.
        long next = (long)(Now / step);
        while (next * step <= Now)
        {
            next++;
        }

        for (int i = 0; i < response.Length; i++)
        {
            coming[(int)((next + latency + i) % coming.Count)] += input * response[i];
        }
    }

    [Timer]
    [LookbackTimeAfter(nameof(NextLookbackTime))]
    private void Sample()
    {
        sampled++;
        int at = (int)(sampled % coming.Count);
        Out.Send(coming[at], new Impact(VirtualLookbackTime));
        coming[at] = 0;
        SampleTimer.SetAt((sampled + 1) * step);
    }
}
