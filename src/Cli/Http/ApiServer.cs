using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Warpline.Cli.Node;
using Warpline.Clustering;
using Warpline.Runs;

namespace Warpline.Cli.Http;

/// <summary>How a node serves HTTP. With a certificate, it serves HTTPS only.</summary>
internal sealed record ApiOptions(
    Endpoint Endpoint,
    string PublicHost,
    X509Certificate2? Certificate,
    string Token,
    long MaxUploadBytes
)
{
    public string UrlOf(WebApplication started) =>
        $"{(Certificate is null ? "http" : "https")}://{PublicHost}:{new Uri(started.Urls.First()).Port}";
}

/// <summary>What routes work with.</summary>
internal sealed record Api(ClusterNode Node, IRunService Runs);

/// <summary>
/// A node's web server. It reads no setting from files or the environment, and outlives the node's rejoining.
/// </summary>
internal static class ApiServer
{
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
            .Configure<HostOptions>(host => host.ShutdownTimeout = TimeSpan.FromSeconds(2));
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
