using System.Text;
using System.Text.Json.Nodes;
using Warpline.Statistics;

namespace Warpline.Cli.Output;

/// <summary>The folder that <c>--out</c> names.</summary>
internal sealed class OutFolder
{
    private readonly string path;

    private OutFolder(string path) => this.path = path;

    /// <summary>Makes and tries the folder now, so that no long run ends with nowhere to go.</summary>
    public static OutFolder? Prepare(string? path)
    {
        if (path is null)
        {
            return null;
        }

        try
        {
            Directory.CreateDirectory(path);
            File.Create(Path.Combine(path, $".{Guid.NewGuid():N}"), 1, FileOptions.DeleteOnClose).Dispose();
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
        await WriteAsync(
            "statistics.csv",
            Csv.Row("statistic", "figure", "value") + string.Concat(Figures(result["statistics"]).Select(Csv.Row))
        );
        await WriteAsync(
            "histograms.csv",
            Csv.Row("statistic", "from", "to", "count") + string.Concat(Bins(result["histograms"]).Select(Csv.Row))
        );
        if (result["components"] is JsonObject components)
        {
            IEnumerable<string> rows = components.SelectMany(component =>
                Figures(component.Value).Select(row => Csv.Row([component.Key, .. row]))
            );
            await WriteAsync(
                "components.csv",
                Csv.Row("component", "statistic", "figure", "value") + string.Concat(rows)
            );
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
        from statistic in statistics!.AsObject()
        from figure in statistic.Value!.AsObject()
        select (object?[])[statistic.Key, figure.Key, figure.Value?.Number()];

    private static IEnumerable<object?[]> Bins(JsonNode? histograms) =>
        histograms!
            .AsObject()
            .SelectMany(histogram =>
            {
                JsonArray edges = histogram.Value!["edges"]!.AsArray();
                return histogram.Value["counts"]!
                    .AsArray()
                    .Select(
                        (count, i) =>
                            (object?[])[histogram.Key, edges[i]!.Number(), edges[i + 1]!.Number(), count!.Number()]
                    );
            });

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
