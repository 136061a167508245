using System.Globalization;
using System.Net;
using System.Net.Sockets;
using Akka.Actor;
using Akka.Cluster.Tools.Singleton;
using Akka.Configuration;
using Akka.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Warpline.Messaging;
using Warpline.Storage;

namespace Warpline.Clustering;

/// <summary>Makes what each of a node's incarnations runs on: its lanes, and the host of its actor system.</summary>
/// <param name="options">The node's options.</param>
/// <param name="database">The store.</param>
/// <param name="url">Where the node serves its API.</param>
/// <param name="logs">The node's logs.</param>
internal sealed class NodeHost(NodeOptions options, Database database, string? url, ILoggerFactory logs)
{
    private readonly NodeCredentials credentials = options.Tls is { } tls
        ? NodeCredentials.FromCertificates(tls)
        : NodeCredentials.FromToken(options.Token, database.Id);

    // Remoting's pool of buffers takes 16 MB for each thread that has ever read from it, and never gives that back.
    // Each incarnation has new threads. DotNetty has no other way to be told.
    static NodeHost() => Environment.SetEnvironmentVariable("io.netty.allocator.type", "unpooled");

    /// <summary>Null if the node is to have no lanes, or cannot listen for them.</summary>
    public Lanes? Listen(ILogger log)
    {
        string port = options.Config.GetString("warpline.lanes.port");
        if (port is "off" or "false" or "no")
        {
            return null;
        }

        try
        {
            var endpoint = new IPEndPoint(
                IPAddress.Parse(options.Host),
                ushort.Parse(port, CultureInfo.InvariantCulture)
            );
            return new Lanes(endpoint, credentials.Lanes);
        }
        catch (Exception error) when (error is SocketException or FormatException or OverflowException)
        {
            log.NoLanes(port, error.Message);
            return null;
        }
    }

    public IHost Build(ClusterTable table, Lanes? lanes)
    {
        Config config = BuildConfig(lanes?.Port);
        HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(null);

        // Nodes with different stores get different system names, and so cannot join each other.
        builder
            .Services.AddSingleton(logs)
            .AddSingleton<IHostLifetime, NoSignals>()
            .AddAkka($"warpline-{database.Id}-{options.Cluster}", akka =>
            {
                akka.AddHocon(config, HoconAddMode.Prepend).WithActorRefProvider(ProviderSelection.Cluster.Instance);
                akka.ConfigureLoggers(loggers =>
                    loggers.ClearLoggers().AddLoggerFactory(logs).LogLevel = Akka.Event.LogLevel.WarningLevel
                );
                akka.AddSetup(new StoreSetup(table));
                akka.AddSetup(credentials.Remoting.Remoting);
                if (lanes is not null)
                {
                    akka.AddSetup(lanes);
                }
            });
        return builder.Build();
    }

    private Config BuildConfig(int? lanePort)
    {
        string roles = string.Join(", ", MemberView.Roles(options.Name, url, lanePort).Select(Settings.Quote));

        // Without enable-ssl, Akka would silently ignore the certificates.
        Config own = ConfigurationFactory.ParseString(
            $$"""
            akka.remote.dot-netty.tcp {
              hostname = {{Settings.Quote(options.Host)}}
              public-hostname = {{Settings.Quote(options.PublicHost ?? options.Host)}}
              port = {{options.Port}}
              enable-ssl = on
            }
            akka.cluster.roles = [{{roles}}]
            """
        );
        Config threads = ConfigurationFactory.ParseString(
            $"warpline.lp-dispatcher.threads = {Math.Min(options.Lps, Environment.ProcessorCount)}"
        );
        return own.WithFallback(options.Overrides ?? Config.Empty)
            .WithFallback(threads)
            .WithFallback(Settings.Cluster)
            .WithFallback(Akka.Cluster.Sharding.ClusterSharding.DefaultConfig())
            .WithFallback(ClusterSingleton.DefaultConfig());
    }
}
