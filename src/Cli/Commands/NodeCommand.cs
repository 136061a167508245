using System.CommandLine;
using System.Net;
using Warpline.Cli.Http;
using Warpline.Cli.Node;
using Warpline.Cli.Options;
using Warpline.Cli.Running;
using Warpline.Cli.Security;
using Warpline.Cli.Telemetry;
using Warpline.Clustering;
using Warpline.Placement;
using Warpline.Storage;
using static Warpline.Cli.Options.OptionFactory;

namespace Warpline.Cli.Commands;

internal static class NodeCommand
{
    private const string DefaultBind = "127.0.0.1:0";
    private const string DefaultHttp = "127.0.0.1:7780";
    private const int MaxNameLength = 100;

    private static readonly Option<string> Name = Text(
        "--name",
        "NAME",
        "What status reports call this node. Default: its host and process id."
    );
    private static readonly Option<string> Bind = Text(
        "--bind",
        "HOST:PORT",
        $"Where it listens for other nodes. Default: {DefaultBind}, any free port."
    );
    private static readonly Option<string> Advertise = Text(
        "--advertise",
        "HOST",
        "The host by which others reach it. Default: that of --bind; for 0.0.0.0, this machine's first address."
    );
    private static readonly Option<string> Seeds = Text(
        "--seeds",
        "HOST:PORT,…",
        "Nodes to join. Those that the store knows are tried too."
    );
    private static readonly Option<string> Http = Text(
        "--http",
        "HOST:PORT",
        $"Where it serves the HTTP API and the dashboard. Default: {DefaultHttp}."
    );
    private static readonly Option<string> Lps = Text("--lps", "N", "How many LPs it hosts. Default: one per core.");
    private static readonly Option<bool> Insecure = new("--insecure")
    {
        Description = "Listen beyond loopback with no TLS.",
    };
    private static readonly Option<string> Log = Text(
        "--log",
        "text|json",
        "The form of the log's lines, on standard error. Default: text."
    );

    /// <summary>
    /// Names the private cluster to join. Only <see cref="LocalCluster"/> gives it, to the nodes it starts.
    /// </summary>
    private static readonly Option<string> Private = new("--private") { Hidden = true };

    public static Command Create()
    {
        Command command = new Command("node", "Start a cluster node.").With(
            Name,
            Bind,
            Advertise,
            Seeds,
            Http,
            CommonOptions.Store,
            Lps,
            ClusterOptions.Certs,
            Insecure,
            CommonOptions.Config,
            Log,
            Private
        );
        command.SetAction((parsed, _) => RunAsync(parsed));
        return command;
    }

    private static async Task RunAsync(ParseResult parsed)
    {
        HostPort bind = HostPort.Parse(Bind.Name, parsed.GetValue(Bind) ?? DefaultBind);
        HostPort http = HostPort.Parse(Http.Name, parsed.GetValue(Http) ?? DefaultHttp);
        NodeOptions options = ReadOptions(parsed, bind);
        await using var store = new Store(parsed.ReadStore());
        if (parsed.GetValue(Private) is { } cluster)
        {
            await NodeProcess.ServeParentAsync(
                options with
                {
                    Cluster = cluster,
                    Tls = parsed.GetValue(ClusterOptions.Certs) is null ? null : parsed.ReadCertificates()!.Tls,
                    Token = await Token.FindOrMakeAsync(),
                },
                store
            );
            return;
        }

        using var logs = new LineLogger(parsed.Read<LogFormat>(Log) ?? LogFormat.Text);
        Certificates? certificates = parsed.ReadCertificates();
        foreach (HostPort endpoint in (HostPort[])[bind, http])
        {
            if (certificates is null && !endpoint.IsLoopback)
            {
                RefuseOrWarn(endpoint, parsed.GetValue(Insecure), logs);
            }

            endpoint.CheckFree();
        }

        if (bind.Port != 0 && bind.Port == http.Port && bind.Address.Equals(http.Address))
        {
            throw new ModelException($"--bind and --http are both {bind}. Give each its own port.");
        }

        long maxUpload = options.Config.GetByteSize("warpline.http.max-upload") ?? 0;
        string host = http.IsLoopback ? http.PublicHost : parsed.GetValue(Advertise) ?? http.PublicHost;
        var api = new ApiOptions(http, host, certificates?.Node, await Token.FindOrMakeAsync(), maxUpload);
        await NodeProcess.ServeAsync(options with { Tls = certificates?.Tls, Token = api.Token }, store, api, logs);
    }

    /// <summary>An endpoint beyond loopback with no TLS is allowed only with <c>--insecure</c>.</summary>
    private static void RefuseOrWarn(HostPort endpoint, bool allowsInsecure, LineLogger logs)
    {
        string risk =
            $"{endpoint.Option} {endpoint} is open to the network with no TLS, "
            + "and whoever can submit a model can run code here.";
        if (!allowsInsecure)
        {
            throw new ModelException(
                $"{risk} Make certificates with 'warpline certs' and give --certs, or give --insecure."
            );
        }

        logs.CreateLogger(LineLogger.OwnCategory).Insecure(risk);
    }

    private static NodeOptions ReadOptions(ParseResult parsed, HostPort bind)
    {
        string name = parsed.GetValue(Name) ?? $"{Dns.GetHostName()}-{Environment.ProcessId}";
        if (name.Trim().Length is 0 or > MaxNameLength || name.Any(char.IsControl))
        {
            throw new ModelException($"A node's name has 1 to {MaxNameLength} characters, with no control character.");
        }

        string advertised = parsed.GetValue(Advertise)?.ToLowerInvariant() ?? bind.PublicHost;
        if (Uri.CheckHostName(advertised) == UriHostNameType.Unknown)
        {
            throw new ModelException(
                $"--advertise takes a host name or an IP address, with no port; not '{advertised}'."
            );
        }

        int lps = parsed.ReadCount(Lps) ?? Environment.ProcessorCount;
        Partition.Check(lps);
        string[] seeds = (parsed.GetValue(Seeds) ?? "").Split(',', StringSplitOptions.RemoveEmptyEntries);
        return new NodeOptions(name, bind.Address.ToString(), bind.Port)
        {
            PublicHost = advertised,
            Seeds = [.. seeds.Select(seed => HostPort.Parse(Seeds.Name, seed).ToString())],
            Lps = lps,
            Overrides = parsed.ReadConfig(),
        };
    }
}
