using System.Globalization;

namespace Warpline.Drills.Rig;

/// <summary>
/// What a node and its store hold at one moment. The heap is what the node's last full collection left alive.
/// </summary>
internal sealed record Footprint(long HeapBytes, long Threads, long Handles, long Assemblies, long StoreBytes)
{
    public static async Task<Footprint> OfAsync(Fleet fleet, Node node, Postgres server)
    {
        string[] metrics = (await fleet.Http.GetStringAsync($"{node.Url}/metrics")).Split('\n');
        return new Footprint(
            Sum("warpline_live_heap_bytes"),
            Directory.GetDirectories($"/proc/{node.Process.Id}/task").Length,
            Directory.GetFileSystemEntries($"/proc/{node.Process.Id}/fd").Length,
            Sum("dotnet_assembly_count"),
            await server.NumberAsync("SELECT pg_database_size(current_database())")
        );

        long Sum(string metric)
        {
            string[] series = [.. metrics.Where(line => line.StartsWith(metric, StringComparison.Ordinal))];
            return series.Length > 0
                ? series.Sum(line =>
                    long.Parse(line[(line.LastIndexOf('}') + 1)..].Split(' ')[1], CultureInfo.InvariantCulture)
                )
                : throw new DrillException($"{node.Name} has no metric {metric}.");
        }
    }

    public static Footprint Most(IEnumerable<Footprint> samples) =>
        samples.Aggregate(
            (a, b) =>
                new Footprint(
                    Math.Max(a.HeapBytes, b.HeapBytes),
                    Math.Max(a.Threads, b.Threads),
                    Math.Max(a.Handles, b.Handles),
                    Math.Max(a.Assemblies, b.Assemblies),
                    Math.Max(a.StoreBytes, b.StoreBytes)
                )
        );

    /// <summary>The names of the figures that are over a multiple of another footprint's.</summary>
    public IEnumerable<string> Above(Footprint other, double multiple)
    {
        (string Name, long Own, long Other)[] figures =
        [
            ("heap", HeapBytes, other.HeapBytes),
            ("threads", Threads, other.Threads),
            ("handles", Handles, other.Handles),
            ("assemblies", Assemblies, other.Assemblies),
            ("store", StoreBytes, other.StoreBytes),
        ];
        return from figure in figures where figure.Own > multiple * figure.Other select figure.Name;
    }

    public override string ToString() =>
        $"heap {HeapBytes >> 20} MB, {Threads} threads, {Handles} handles, {Assemblies} assemblies, store "
        + $"{StoreBytes >> 20} MB";
}
