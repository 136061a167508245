using System.Text.Json;
using System.Text.Json.Nodes;
using Warpline.Cli.Pages;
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
    private const string Advice = "Give what 'run' or 'sweep' printed with --json, or the folder of their --out.";

    private static readonly JsonDocumentOptions DocumentOptions = new()
    {
        AllowTrailingCommas = true,
        CommentHandling = JsonCommentHandling.Skip,
        AllowDuplicateProperties = false,
    };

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

    public double? StoppedAt { get; init; }

    public string? StopReason { get; init; }

    public string?[] Inputs { get; init; } = [];

    public string?[] Warnings { get; init; } = [];

    /// <summary>Null if the result has none that can be read. The rest of it is still worth a page.</summary>
    [System.Text.Json.Serialization.JsonIgnore]
    public Warpline.Statistics.Picture? Picture
    {
        get
        {
            try
            {
                Warpline.Statistics.Picture? picture = Execution["picture"]
                    .Deserialize<Warpline.Statistics.Picture>(Options);
                return picture is null || picture.Groups.Contains(null) || picture.Links.Contains(null)
                    ? null
                    : picture;
            }
            catch (JsonException)
            {
                return null;
            }
        }
    }

    public int? Replications { get; init; }

    public SweepPoint[]? Points { get; init; }

    /// <exception cref="ModelException">The file is no finished run's or sweep's result.</exception>
    public static ResultFile Read(InputFile file)
    {
        ResultFile? result = Deserialize(file);
        if (result is not null && !result.Status.Trim().Equals("finished", StringComparison.OrdinalIgnoreCase))
        {
            throw new ModelException(
                $"{file.Name} has the status {InputFile.Quote(result.Status)}. "
                    + "Only a finished run or sweep has statistics to report."
            );
        }

        if (result is null || !result.IsComplete())
        {
            throw new ModelException($"{file.Name} is not the result of a run or a sweep. {Advice}");
        }

        return result;
    }

    private static ResultFile? Deserialize(InputFile file)
    {
        try
        {
            // JSON nodes are read lazily, so a repeated key or a broken escape would show only while the page is drawn.
            // Writing the whole document out finds them now.
            string text = file.ReadText();
            JsonNode.Parse(text, nodeOptions: null, DocumentOptions)?.ToJsonString();
            return JsonSerializer.Deserialize<ResultFile>(text, Options);
        }
        catch (JsonException error) when (error.LineNumber is { } line)
        {
            string expected = error.Path is null ? "valid JSON" : $"what a result has at {InputFile.Quote(error.Path)}";
            throw file.Error((int)line + 1, $"This is not {expected}. {Advice}");
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or ArgumentException)
        {
            throw new ModelException($"{file.Name} is not valid JSON. {InputFile.Quote(error.Message)} {Advice}");
        }
    }

    /// <summary>Checks what the serialiser does not. For one thing, it lets nulls into collections.</summary>
    private bool IsComplete()
    {
        bool hasContents = Statistics is not null || Points is not null;
        bool figuresAreWhole = Components
            .Values.Append(Statistics ?? [])
            .All(figures => figures is not null && !figures.ContainsValue(null!));
        bool binsAreWhole = Histograms.Values.All(bins =>
            bins is not null && bins.Edges.Length == bins.Counts.Length + 1
        );
        bool pointsAreWhole =
            Points is not []
            && (Points ?? []).All(point =>
                point is not null && !point.Statistics.ContainsValue(null!) && !point.Differences.ContainsValue(null!)
            );
        return Model is not null && hasContents && figuresAreWhole && binsAreWhole && pointsAreWhole;
    }
}

internal sealed record Bins(double[] Edges, double[] Counts);

internal sealed record SweepPoint(OrderedDictionary<string, Interval> Statistics)
{
    /// <summary>Its statistics less the first point's.</summary>
    public OrderedDictionary<string, Interval> Differences { get; init; } = [];

    public JsonObject Varied { get; init; } = [];

    public JsonObject Parameters { get; init; } = [];

    /// <summary>The value of a varied key at this point.</summary>
    public string ValueOf(string key) => Varied[key]?.ToString() ?? Words.None;
}

internal sealed record Interval(double? Mean = null, double? HalfWidth = null, int Replications = 0);
