using System.Text.Json;
using System.Text.Json.Nodes;
using Figures = System.Collections.Generic.OrderedDictionary<
    string,
    System.Collections.Generic.Dictionary<string, double?>
>;

namespace Warpline.Cli.Reports;

/// <summary>
/// The JSON of a run or of a sweep, as far as a report shows it. Fields that a later version adds are passed over.
/// </summary>
internal sealed record ResultFile
{
    private static readonly JsonSerializerOptions Options = new(JsonSerializerDefaults.Web)
    {
        AllowTrailingCommas = true,
        ReadCommentHandling = JsonCommentHandling.Skip,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
    };

    public string? Run { get; init; }

    public string Status { get; init; } = "finished";

    public string? Model { get; init; }

    public JsonObject Parameters { get; init; } = [];

    public long? Seed { get; init; }

    public double? Until { get; init; }

    public double Warmup { get; init; }

    public double? SampleEvery { get; init; }

    public double? Events { get; init; }

    public string? Fingerprint { get; init; }

    public Figures? Statistics { get; init; }

    public OrderedDictionary<string, Bins> Histograms { get; init; } = [];

    public OrderedDictionary<string, Figures> Components { get; init; } = [];

    public JsonObject Execution { get; init; } = [];

    public int? Replications { get; init; }

    public SweepPoint[]? Points { get; init; }

    /// <exception cref="ModelException">The file is no finished run's or sweep's result.</exception>
    public static ResultFile Read(InputFile file)
    {
        const string Mend = "Give what 'run' or 'sweep' printed with --json, or the folder of their --out.";
        ResultFile? result;
        try
        {
            // Nodes are read lazily, so a key that is there twice or a broken escape would otherwise show only when it
            // is drawn.
            string text = file.ReadText();
            JsonNode
                .Parse(
                    text,
                    null,
                    new JsonDocumentOptions
                    {
                        AllowTrailingCommas = true,
                        CommentHandling = JsonCommentHandling.Skip,
                        AllowDuplicateProperties = false,
                    }
                )
                ?.ToJsonString();
            result = JsonSerializer.Deserialize<ResultFile>(text, Options);
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or ArgumentException)
        {
            throw error is JsonException { LineNumber: { } line } json
                ? file.Error(
                    (int)line + 1,
                    $"This is not "
                        + $"{(json.Path is null ? "valid JSON" : $"what a result has at {InputFile.Quote(json.Path)}")}. "
                        + $"{Mend}"
                )
                : new ModelException($"{file.Name} is not valid JSON. {InputFile.Quote(error.Message)} {Mend}");
        }

        if (result?.Status.Trim().Equals("finished", StringComparison.OrdinalIgnoreCase) == false)
        {
            throw new ModelException(
                $"{file.Name} has the status {InputFile.Quote(result.Status)}. "
                    + $"Only a finished run or sweep has statistics to report."
            );
        }

        return result is { Model: not null, IsWhole: true } && (result.Statistics ?? (object?)result.Points) is not null
            ? result
            : throw new ModelException($"{file.Name} is not the result of a run or a sweep. {Mend}");
    }

    /// <summary>The serialiser lets nulls into collections.</summary>
    private bool IsWhole =>
        Components.Values.Append(Statistics ?? []).All(figures => figures?.ContainsValue(null!) == false)
        && Histograms.Values.All(bins => bins is not null && bins.Edges.Length == bins.Counts.Length + 1)
        && Points is not []
        && (Points ?? []).All(point => point?.Statistics.ContainsValue(null!) == false);
}

internal sealed record Bins(double[] Edges, double[] Counts);

internal sealed record SweepPoint(OrderedDictionary<string, Interval> Statistics)
{
    public JsonObject Varied { get; init; } = [];

    public JsonObject Parameters { get; init; } = [];
}

internal sealed record Interval(double? Mean = null, double? HalfWidth = null, int Replications = 0);
