using System.Diagnostics;
using Warpline.Storage;

namespace Warpline.Cli.Http;

/// <summary>Lets a loop that polls a run outlast an outage of the store or the cluster.</summary>
/// <param name="isStopping">Whether the user has asked to stop. No outage is waited out after that.</param>
internal sealed class OutageRetry(Func<bool> isStopping)
{
    /// <summary>Long enough for a store or a whole cluster to restart.</summary>
    public static readonly TimeSpan MaxOutage = TimeSpan.FromMinutes(5);

    private Stopwatch? outage;

    /// <summary>Called with the first failure of each outage.</summary>
    public Action<StoreException>? OutageBegan { get; init; }

    public bool IsInOutage => outage is not null;

    private bool HasLastedTooLong => outage?.Elapsed > MaxOutage;

    /// <summary>
    /// Makes one attempt. Returns null if it met an outage that is still worth waiting out, and the caller then tries
    /// again at its next poll.
    /// </summary>
    public async Task<T?> TryAsync<T>(Func<Task<T>> attempt)
        where T : class?
    {
        try
        {
            T result = await attempt();
            outage = null;
            return result;
        }
        catch (StoreException error) when (!isStopping() && !HasLastedTooLong)
        {
            if (outage is null)
            {
                OutageBegan?.Invoke(error);
                outage = Stopwatch.StartNew();
            }

            return null;
        }
    }
}
