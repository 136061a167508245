using System.CommandLine;
using Warpline.Cli.Dashboard;
using Warpline.Cli.Http;
using Warpline.Cli.Node;
using Warpline.Cli.Output;
using Warpline.Cli.Security;
using Warpline.Runs;
using Warpline.Storage;
using static Warpline.Cli.Commands.CommonOptions;

namespace Warpline.Cli.Commands;

/// <summary>The options that say where a run is carried out, or found.</summary>
internal static class ClusterOptions
{
    public const string CertsVariable = "WARPLINE_CERTS";

    public static readonly Option<string> Nodes = Text(
        "--nodes",
        "N",
        "Run on N node processes, started on loopback and stopped again."
    );
    public static readonly Option<string> Cluster = Text(
        "--cluster",
        "URL",
        "A running cluster: the URL of a node's --http, or several with commas."
    );
    public static readonly Option<bool> Detach = new("--detach")
    {
        Description = "With --cluster, return once the run is queued.",
    };
    public static readonly Option<string> Certs = Text(
        "--certs",
        "DIR",
        $"The folder that 'warpline certs' made. Default: ${CertsVariable}."
    );

    public static IEnumerable<Option> All => [Nodes, Cluster, Detach, Certs];

    /// <summary>Whether the run is to be in this process. Refuses options that contradict each other.</summary>
    public static bool IsInProcess(this ParseResult parsed)
    {
        if (parsed.GetValue(Cluster) is not null)
        {
            if (
                Array.Find([Nodes, CommonOptions.Store, Config], option => parsed.GetValue(option) is not null) is
                { } own
            )
            {
                throw new ModelException(
                    $"{own.Name} cannot be given with --cluster: the cluster's nodes have their own."
                );
            }

            if (LocalDashboard.IsWanted(parsed))
            {
                throw new ModelException(
                    "--dashboard cannot be given with --cluster: every node serves one. "
                        + "Open the URL of --cluster in a browser."
                );
            }

            if (parsed.GetValue(Detach) && parsed.GetValue(Out) is not null)
            {
                throw new ModelException(
                    "--out cannot be given with --detach. Fetch the files later with 'warpline result RUN --out DIR'."
                );
            }

            return false;
        }

        return parsed.GetValue(Detach)
            ? throw new ModelException("--detach needs --cluster: nothing else outlives this command.")
            : parsed.ReadNodes() is null;
    }

    public static int? ReadNodes(this ParseResult parsed) => parsed.ReadCount(Nodes, LocalCluster.MaxNodes);

    public static Certificates? ReadCertificates(this ParseResult parsed) =>
        (parsed.GetValue(Certs) ?? Environment.GetEnvironmentVariable(CertsVariable)) is { Length: > 0 } folder
            ? new Certificates(folder)
            : null;

    /// <summary>A client for the cluster that <c>--cluster</c> names, or null if it was not given.</summary>
    public static ClusterClient? ReadCluster(this ParseResult parsed)
    {
        if (parsed.GetValue(Cluster) is not { } text)
        {
            return null;
        }

        Uri[] urls = [.. text.Split(',', StringSplitOptions.TrimEntries).Select(UrlOf)];
        string token = Token.Find()
            ?? throw new ClusterException(
                $"There is no token for the cluster. Set {Token.Variable} to the nodes' own, or copy their "
                    + $"file to {Token.File}."
            );
        if (urls.Any(url => url.Scheme == Uri.UriSchemeHttp && !url.IsLoopback))
        {
            Terminal.Note("warning: The token travels unencrypted. Give the nodes --certs, and use https://.");
        }

        return new ClusterClient(urls, token, parsed.ReadCertificates());
    }

    /// <summary>The options by which another command finds the same runs.</summary>
    public static string[] Whereabouts(this ParseResult parsed) =>
        parsed.GetValue(Cluster) is not { } url ? ["--store", parsed.ReadStore().ToString()]
        : parsed.GetValue(Certs) is { } certs ? ["--cluster", url, "--certs", certs]
        : ["--cluster", url];

    /// <summary>Works with the runs of the cluster that <c>--cluster</c> names, else with those of the store.</summary>
    public static async Task<int> WithRunsAsync(this ParseResult parsed, Func<IRunService, Task<int>> work)
    {
        if (parsed.GetValue(Cluster) is not null && parsed.GetValue(CommonOptions.Store) is not null)
        {
            throw new ModelException("Give --store or --cluster, not both.");
        }

        using ClusterClient? client = parsed.ReadCluster();
        if (client is not null)
        {
            return await work(new RemoteRuns(client));
        }

        await using var store = new Store(parsed.ReadStore(), create: false);
        return await work(new RunCatalog(store, ClusterTable.Main));
    }

    private static Uri UrlOf(string text) =>
        Uri.TryCreate(text.TrimEnd('/') + "/", UriKind.Absolute, out Uri? url)
        && url is { Scheme: "http" or "https", UserInfo: "", Query: "" }
            ? url
            : throw new ModelException(
                "--cluster takes a URL such as http://127.0.0.1:7780, with no user, password or query in it."
            );
}
