using System.Text;
using System.Text.Json.Nodes;
using Warpline.Statistics;

namespace Warpline.Cli.Output;

/// <summary>The folder that <c>--out</c> names.</summary>
internal sealed class OutFolder
{
    private readonly string path;

    private OutFolder(string path) => this.path = path;

    /// <summary>
    /// Creates the folder and tests that it is writable, so that a long run cannot fail at its end for that.
    /// </summary>
    public static OutFolder? Prepare(string? path)
    {
        if (path is null)
        {
            return null;
        }

        try
        {
            Directory.CreateDirectory(path);
            string probe = Path.Combine(path, $".{Guid.NewGuid():N}");
            File.Create(probe, bufferSize: 1, FileOptions.DeleteOnClose).Dispose();
            return new OutFolder(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new ModelException(
                $"--out needs a folder that can be written to, which '{path}' is not: {error.Message}"
            );
        }
    }

    public async Task WriteAsync(Ending ending)
    {
        JsonObject result = ending.Result;
        await WriteAsync("result.json", Terminal.Format(result) + "\n");
        await WriteCsvAsync("statistics.csv", ["statistic", "figure", "value"], Figures(result["statistics"]));
        await WriteCsvAsync("histograms.csv", ["statistic", "from", "to", "count"], Bins(result["histograms"]));
        if (result["components"] is JsonObject components)
        {
            IEnumerable<object?[]> rows =
                from component in components
                from row in Figures(component.Value)
                select (object?[])[component.Key, .. row];
            await WriteCsvAsync("components.csv", ["component", "statistic", "figure", "value"], rows);
        }

        foreach (string file in ending.Files)
        {
            await WriteAsync(file, to => ending.Copy(file, to));
        }
    }

    public Task WriteAsync(string name, string text) =>
        WriteAsync(name, to => to.WriteAsync(Encoding.UTF8.GetBytes(text)).AsTask());

    public Task WriteAsync(string name, IEnumerable<string> rows) => WriteAsync(name, async to =>
        {
            await using var writer = new StreamWriter(to, leaveOpen: true);
            foreach (string row in rows)
            {
                await writer.WriteAsync(row);
            }
        });

    private static IEnumerable<object?[]> Figures(JsonNode? statistics) =>
        from statistic in statistics?.AsObject() ?? []
        from figure in statistic.Value!.AsObject()
        select (object?[])[statistic.Key, figure.Key, figure.Value?.Number()];

    private static IEnumerable<object?[]> Bins(JsonNode? histograms)
    {
        foreach ((string name, JsonNode? histogram) in histograms?.AsObject() ?? [])
        {
            JsonArray edges = histogram!["edges"]!.AsArray();
            JsonArray counts = histogram["counts"]!.AsArray();
            for (int i = 0; i < counts.Count; i++)
            {
                yield return [name, edges[i]!.Number(), edges[i + 1]!.Number(), counts[i]!.Number()];
            }
        }
    }

    private Task WriteCsvAsync(string name, object?[] header, IEnumerable<object?[]> rows) =>
        WriteAsync(name, string.Concat(rows.Prepend(header).Select(Csv.Row)));

    /// <summary>An earlier file of that name stays until the new one is whole.</summary>
    private async Task WriteAsync(string name, Func<Stream, Task> write)
    {
        if (!OutputFile.IsSafeName(name))
        {
            throw new ModelException($"'{name}' cannot name an output file.");
        }

        string final = Path.Combine(path, name);
        string partial = final + ".partial";
        try
        {
            await using (FileStream file = File.Create(partial))
            {
                await write(file);
            }

            File.Move(partial, final, overwrite: true);
        }
        finally
        {
            File.Delete(partial);
        }
    }
}
