using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Warpline.Clustering;

namespace Warpline.Cli.Http;

/// <summary>
/// The web server of a node, or of a command's own dashboard or federates. It reads no setting from files or the
/// environment. It is apart from the actor system, so it keeps serving while a node rejoins its cluster.
/// </summary>
internal static class ApiServer
{
    private static readonly TimeSpan ShutdownTimeout = TimeSpan.FromSeconds(2);

    public static async Task<WebApplication> StartAsync(
        ApiOptions options,
        ILoggerFactory logs,
        Action<WebApplication> mapRoutes
    )
    {
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(
            new WebApplicationOptions { ContentRootPath = AppContext.BaseDirectory }
        );
        builder
            .Services.AddSingleton(logs)
            .AddSingleton<IHostLifetime, NoSignals>()
            .AddRoutingCore()
            .Configure<HostOptions>(host => host.ShutdownTimeout = ShutdownTimeout);
        builder
            .WebHost.UseKestrelCore()
            .ConfigureKestrel(kestrel =>
            {
                kestrel.AddServerHeader = false;
                kestrel.Limits.MaxRequestBodySize = options.MaxUploadBytes;
                kestrel.Listen(options.Endpoint.Address, options.Endpoint.Port, listener =>
                {
                    if (options.Certificate is not null)
                    {
                        listener.UseHttps(options.Certificate);
                    }
                });
            });

        WebApplication web = builder.Build();
        web.Use(Replies.ExplainFailuresAsync);
        web.Use(new Authentication(options.Token).GuardAsync);
        mapRoutes(web);
        await web.StartAsync();
        return web;
    }
}
