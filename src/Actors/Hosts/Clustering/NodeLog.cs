using Microsoft.Extensions.Logging;
using Warpline.Storage;

namespace Warpline.Clustering;

/// <summary>All that a node logs.</summary>
internal static partial class NodeLog
{
    [LoggerMessage(LogLevel.Information, "Node {Node} is up at {Address}.")]
    public static partial void NodeUp(this ILogger log, string node, string address);

    [LoggerMessage(LogLevel.Information, "Serving the API at {Url}, with the token in {Source}.")]
    public static partial void Serving(this ILogger log, string url, string source);

    [LoggerMessage(
        LogLevel.Warning,
        "This node was put out of its cluster, or its cluster lost the lease. It joins again."
    )]
    public static partial void Rejoining(this ILogger log);

    [LoggerMessage(LogLevel.Warning, "The process of the node at {Address} has gone.")]
    public static partial void NodeGone(this ILogger log, string address);

    [LoggerMessage(LogLevel.Warning, "{Risk}")]
    public static partial void Insecure(this ILogger log, string risk);

    [LoggerMessage(
        LogLevel.Warning,
        "Cannot listen on the port {Port} of warpline.lanes.port: {Reason} Runs will be slower. "
            + "Give a free port, 0 or off."
    )]
    public static partial void NoLanes(this ILogger log, string port, string reason);

    [LoggerMessage(LogLevel.Information, "Handing over, then leaving the cluster.")]
    public static partial void Draining(this ILogger log);

    [LoggerMessage(
        LogLevel.Warning,
        "Still waiting for the seeds {Seeds}. None of them has used this store: all nodes need the same --store."
    )]
    public static partial void WaitingForSeeds(this ILogger log, string seeds);

    [LoggerMessage(
        LogLevel.Warning,
        "The nodes at {Peers} have not let this one join. "
            + "They must be able to reach each other, and all have --certs from one authority, or else the same token."
    )]
    public static partial void CannotJoin(this ILogger log, string peers);

    [LoggerMessage(LogLevel.Warning, "{Reason} This node keeps trying.")]
    public static partial void StoreIsAway(this ILogger log, string reason);

    [LoggerMessage(LogLevel.Information, "The store is back.")]
    public static partial void StoreIsBack(this ILogger log);

    [LoggerMessage(LogLevel.Information, "Run {Run} has ended: {Status}.")]
    public static partial void RunEnded(this ILogger log, string run, RunStatus status);

    [LoggerMessage(LogLevel.Error, "The coordinator met a fault, and tries again.")]
    public static partial void CoordinatorFault(this ILogger log, Exception error);

    public static void Timeline(this ILogger log, string run, RunEvent entry) =>
        log.RunEvent(
            entry.Kind is RunEventKind.Warning or RunEventKind.Loss ? LogLevel.Warning : LogLevel.Information,
            run,
            entry.Kind,
            entry.Gvt,
            entry.Text
        );

    [LoggerMessage("Run {Run}, {Kind} at GVT {Gvt:G6}: {Text}")]
    private static partial void RunEvent(
        this ILogger log,
        LogLevel level,
        string run,
        RunEventKind kind,
        double gvt,
        string text
    );
}
