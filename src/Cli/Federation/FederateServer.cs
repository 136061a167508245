using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Logging.Abstractions;
using Warpline.Cli.Http;
using Warpline.Cli.Output;
using Warpline.Cli.Security;
using Warpline.Storage;

namespace Warpline.Cli.Federating;

/// <summary>Lets federates join a run that has no cluster to serve them.</summary>
internal sealed class FederateServer(WebApplication web) : IAsyncDisposable
{
    /// <summary>Starts a server, unless there is no endpoint. The run must be in the store already.</summary>
    public static async Task<FederateServer?> StartAsync(HostPort? endpoint, Store store, string run)
    {
        if (endpoint is null)
        {
            return null;
        }

        string token = await Token.FindOrMakeAsync();
        var options = new ApiOptions(endpoint, endpoint.PublicHost, Certificate: null, token, MaxUploadBytes: 0);
        WebApplication web = await ApiServer.StartAsync(options, NullLoggerFactory.Instance, routes =>
            FederateRoute.Map(routes, store)
        );
        string url = "ws" + options.UrlOf(web)["http".Length..];
        Terminal.Note($"Federates join at {url}/api/runs/{run}/federates/NAME, with the token in {Token.Source}.");
        return new FederateServer(web);
    }

    /// <summary>Gives the federates a moment to take their last replies.</summary>
    public async ValueTask DisposeAsync()
    {
        await web.StopAsync();
        await web.DisposeAsync();
    }
}
