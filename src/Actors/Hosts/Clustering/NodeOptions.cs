using Akka.Configuration;
using Warpline.Messaging;
using Warpline.Storage;

namespace Warpline.Clustering;

/// <summary>How a node is set up.</summary>
/// <param name="Name">What status reports call it.</param>
/// <param name="Host">The address that it listens on for other nodes.</param>
/// <param name="Port">The port for that; 0 takes any.</param>
internal sealed record NodeOptions(string Name, string Host, int Port)
{
    /// <summary>The address that other nodes reach it by, if that is not <see cref="Host"/>.</summary>
    public string? PublicHost { get; init; }

    /// <summary>Nodes to join, as HOST:PORT. Those that the store knows are tried too.</summary>
    public IReadOnlyList<string> Seeds { get; init; } = [];

    public int Lps { get; init; } = Environment.ProcessorCount;

    public string Cluster { get; init; } = ClusterTable.Main;

    /// <summary>Overrides for the defaults in hocon/.</summary>
    public Config? Overrides { get; init; }

    public Config Config => Overrides?.WithFallback(Settings.Cluster) ?? Settings.Cluster;

    /// <summary>The cluster's token. With no certificates, nodes prove to each other that they have it.</summary>
    public string Token { get; init; } = "";

    /// <summary>The certificates for TLS between nodes, or null for none.</summary>
    public NodeTls? Tls { get; init; }
}
