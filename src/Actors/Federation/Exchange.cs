namespace Warpline.Federating;

/// <summary>
/// The log through which federates and a run's coordinator speak: a request is written, and the reply is written beside
/// it. Neither acts on what is not logged, so either may die at any moment, and they need not be on one node.
/// </summary>
internal abstract class Exchange
{
    private static TaskCompletionSource bell = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Completes at the next change that this process makes, which spares a wait for the next look.</summary>
    public static Task Changed => Volatile.Read(ref bell).Task;

    public static void Ring() =>
        Interlocked.Exchange(ref bell, new(TaskCreationOptions.RunContinuationsAsynchronously)).SetResult();

    /// <summary>
    /// Waits for a change here, or until it is time to look for one from elsewhere: the longer the silence, the later.
    /// </summary>
    public static async Task WaitAsync(Task changed, TimeSpan silence, CancellationToken cancellation)
    {
        await changed
            .WaitAsync(TimeSpan.FromMilliseconds(Math.Clamp(silence.TotalMilliseconds / 4, 1, 100)), cancellation)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        cancellation.ThrowIfCancellationRequested();
    }

    /// <summary>Logs a request, unless its step is there already.</summary>
    public abstract Task PostAsync(LoggedStep turn);

    public abstract Task<LoggedStep?> FindAsync(string federate, long step);

    /// <summary>Removes a request that was refused, so that its step can be made again.</summary>
    public abstract Task WithdrawAsync(LoggedStep refused);

    /// <summary>The requests with no reply, or all of them, in order of step.</summary>
    public abstract Task<List<LoggedStep>> ReadAsync(bool open);

    /// <summary>Logs a reply. Returns false if another epoch has begun, or has replied first.</summary>
    public abstract Task<bool> AnswerAsync(LoggedStep turn, int epoch);

    /// <summary>Records that a federate is connected.</summary>
    public abstract Task AttendAsync(string federate);

    /// <summary>How long ago each federate was last connected.</summary>
    public abstract Task<Dictionary<string, TimeSpan>> AbsencesAsync();

    /// <summary>Why a federate's request will never be answered, or null if it may be.</summary>
    public abstract Task<string?> ObstacleAsync(string federate);
}
