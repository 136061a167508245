using System.CommandLine;
using Warpline.Cli.Http;
using Warpline.Cli.Output;
using Warpline.Cli.Security;
using Warpline.Runs;
using Warpline.Storage;
using static Warpline.Cli.Options.OptionFactory;

namespace Warpline.Cli.Options;

/// <summary>The options that say where a run is carried out, or found.</summary>
internal static class ClusterOptions
{
    public const string CertsVariable = "WARPLINE_CERTS";

    private const int MaxNodes = 64;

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
            CheckOptionsWithCluster(parsed);
            return false;
        }

        if (parsed.GetValue(Detach))
        {
            throw new ModelException("--detach needs --cluster: nothing else outlives this command.");
        }

        return parsed.ReadNodes() is null;
    }

    public static int? ReadNodes(this ParseResult parsed) => parsed.ReadCount(Nodes, MaxNodes);

    public static Certificates? ReadCertificates(this ParseResult parsed)
    {
        string? folder = parsed.GetValue(Certs) ?? Environment.GetEnvironmentVariable(CertsVariable);
        return string.IsNullOrEmpty(folder) ? null : new Certificates(folder);
    }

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
    public static string[] LocationArguments(this ParseResult parsed)
    {
        if (parsed.GetValue(Cluster) is not { } url)
        {
            return ["--store", parsed.ReadStore().ToString()];
        }

        return parsed.GetValue(Certs) is { } certs ? ["--cluster", url, "--certs", certs] : ["--cluster", url];
    }

    /// <summary>The options that the nodes of <c>--nodes</c> get from the command that starts them.</summary>
    public static string[] ArgumentsForOwnNodes(this ParseResult parsed) =>
        [
            .. from option in (Option<string>[])[CommonOptions.Config, Certs]
            where parsed.GetValue(option) is not null
            from word in (string[])[option.Name, parsed.GetValue(option)!]
            select word,
        ];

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

    private static void CheckOptionsWithCluster(ParseResult parsed)
    {
        Option<string>[] nodesOwn = [Nodes, CommonOptions.Store, CommonOptions.Config];
        if (Array.Find(nodesOwn, option => parsed.GetValue(option) is not null) is { } given)
        {
            throw new ModelException(
                $"{given.Name} cannot be given with --cluster: the cluster's nodes have their own."
            );
        }

        if (parsed.WantsDashboard())
        {
            throw new ModelException(
                "--dashboard cannot be given with --cluster: every node serves one. "
                    + "Open the URL of --cluster in a browser."
            );
        }

        if (parsed.GetValue(Detach) && parsed.GetValue(CommonOptions.Out) is not null)
        {
            throw new ModelException(
                "--out cannot be given with --detach. Fetch the files later with 'warpline result RUN --out DIR'."
            );
        }
    }

    private static Uri UrlOf(string text)
    {
        if (
            Uri.TryCreate(text.TrimEnd('/') + "/", UriKind.Absolute, out Uri? url)
            && url is { Scheme: "http" or "https", UserInfo: "", Query: "" }
        )
        {
            return url;
        }

        throw new ModelException(
            "--cluster takes a URL such as http://127.0.0.1:7780, with no user, password or query in it."
        );
    }
}
