using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace Warpline.Cli.Sweeps;

/// <summary>
/// What a sweep keeps of a finished run. <paramref name="Statistics"/> has each one's figures, as in a result.
/// </summary>
internal sealed record JournalEntry(
    string Key,
    long Events,
    string Fingerprint,
    OrderedDictionary<string, OrderedDictionary<string, double?>> Statistics
)
{
    public string[] Warnings { get; init; } = [];

    public Warpline.Statistics.Course[] Courses { get; init; } = [];

    public static JournalEntry Of(string key, JsonObject result) =>
        new(
            key,
            result["events"].Deserialize<long>(),
            (string)result["fingerprint"]!,
            result["statistics"].Deserialize<OrderedDictionary<string, OrderedDictionary<string, double?>>>()!
        )
        {
            Warnings = result["warnings"].Deserialize<string[]>() ?? [],
            Courses = [.. result["execution"]?["courses"]?.AsArray().Select(CourseOf) ?? []],
        };

    private static Warpline.Statistics.Course CourseOf(JsonNode? course) =>
        new(
            (string)course!["statistic"]!,
            (bool)course["isLevel"]!,
            course["step"].Deserialize<double>(),
            [
                .. ((string)course["means"]!)
                    .Split(' ', StringSplitOptions.RemoveEmptyEntries)
                    .Select(mean => double.Parse(mean, System.Globalization.CultureInfo.InvariantCulture)),
            ]
        );
}

/// <summary>
/// The finished runs, one line of JSON each, appended as they finish. A line that a crash cut short is passed over, and
/// its run is made again.
/// </summary>
internal sealed class Journal : IDisposable
{
    private static readonly JsonSerializerOptions Strict = new(Json.Options)
    {
        RespectRequiredConstructorParameters = true,
    };

    private readonly Stream file;
    private readonly Dictionary<string, JournalEntry> entries = [];

    public Journal(Stream file)
    {
        this.file = file;
        using var reader = new StreamReader(file, leaveOpen: true);
        while (reader.ReadLine() is { } line)
        {
            if (Read(line) is { } entry)
            {
                entries[entry.Key] = entry;
            }
        }

        // The last line may have been cut short, and the next entry must not continue it.
        if (file.Length > 0)
        {
            file.WriteByte((byte)'\n');
        }
    }

    /// <summary>The journal's file, or null if it is only in memory.</summary>
    public string? Path { get; private init; }

    public int Count => entries.Count;

    public JournalEntry this[Replication run] => entries[run.Key];

    /// <summary>Opens or makes a file, and keeps any other sweep out of it.</summary>
    public static Journal Open(string path) =>
        new(new FileStream(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None, bufferSize: 0))
        {
            Path = path,
        };

    public bool Has(Replication run) => entries.ContainsKey(run.Key);

    public void Add(JournalEntry entry)
    {
        lock (entries)
        {
            file.Write(Encoding.UTF8.GetBytes(Json.Write(entry) + "\n"));
            entries[entry.Key] = entry;
        }
    }

    public void Dispose() => file.Dispose();

    private static JournalEntry? Read(string line)
    {
        try
        {
            JournalEntry? entry = JsonSerializer.Deserialize<JournalEntry>(line, Strict);
            bool isComplete = entry is not null && entry.Statistics.Values.All(figures => figures is not null);
            return isComplete ? entry : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }
}
