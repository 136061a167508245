namespace Warpline.Federating;

/// <summary>
/// Wakes the threads of this process that wait for a change in any exchange. A change made by another process is found
/// only by polling.
/// </summary>
internal static class ExchangeSignal
{
    private const double MinPollMilliseconds = 1;
    private const double MaxPollMilliseconds = 100;

    /// <summary>The time between polls is this share of the time in which nothing has changed.</summary>
    private const double PollShare = 0.25;

    private static TaskCompletionSource next = NewSource();

    /// <summary>
    /// Completes at the next change. Take it before reading the exchange, so that no change is missed.
    /// </summary>
    public static Task Changed => Volatile.Read(ref next).Task;

    public static void Notify() => Interlocked.Exchange(ref next, NewSource()).SetResult();

    /// <summary>Waits for a change in this process, or until it is time to poll for one from elsewhere.</summary>
    public static async Task WaitAsync(Task changed, TimeSpan silence, CancellationToken cancellation)
    {
        double milliseconds = Math.Clamp(
            silence.TotalMilliseconds * PollShare,
            MinPollMilliseconds,
            MaxPollMilliseconds
        );
        await changed
            .WaitAsync(TimeSpan.FromMilliseconds(milliseconds), cancellation)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        cancellation.ThrowIfCancellationRequested();
    }

    private static TaskCompletionSource NewSource() => new(TaskCreationOptions.RunContinuationsAsynchronously);
}
