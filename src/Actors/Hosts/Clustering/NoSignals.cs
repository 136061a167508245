using Microsoft.Extensions.Hosting;

namespace Warpline.Clustering;

/// <summary>
/// Keeps a host from reacting to signals. They are for the process, which must hand over before any host stops.
/// </summary>
internal sealed class NoSignals : IHostLifetime
{
    public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
}
