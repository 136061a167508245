using Warpline.Bundles;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>Manages runs, in a store directly or through a node's HTTP API.</summary>
/// <remarks>
/// A wrong name or state is a <see cref="RunRequestException"/>, and an outage a <see cref="StoreException"/>.
/// </remarks>
internal interface IRunService
{
    /// <summary>Queues a run on the cluster.</summary>
    Task SubmitAsync(string name, Bundle bundle);

    /// <summary>Queues a run again, from its last checkpoint.</summary>
    Task ResumeAsync(string name, Amendment amendment);

    Task RequestAsync(string name, RunRequest request);

    Task DeleteAsync(string name);

    Task<IReadOnlyList<RunView>> ListAsync();

    Task<RunView> StatusAsync(string name);

    /// <summary>The run's timeline after the entry with the given number.</summary>
    Task<IReadOnlyList<RunEvent>> EventsAsync(string name, long after);

    /// <summary>The result of a run that is not active, and the pieces of its output.</summary>
    Task<RunEnding> EndingAsync(string name);

    /// <summary>A run's code and files, with its newest checkpoint that is not after a time.</summary>
    Task<RunSnapshot> SnapshotAsync(string name, double latest, bool withParts);

    Task CopyOutputAsync(string name, string file, Stream to);
}
