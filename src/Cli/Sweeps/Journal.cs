using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace Warpline.Cli.Sweeps;

/// <summary>
/// What a sweep keeps of a finished run. <paramref name="Statistics"/> has each one's figures, as in a result.
/// </summary>
internal sealed record Entry(
    string Key,
    long Events,
    string Fingerprint,
    OrderedDictionary<string, OrderedDictionary<string, double?>> Statistics
)
{
    public static Entry Of(string key, JsonObject result) =>
        new(
            key,
            result["events"].Deserialize<long>(),
            (string)result["fingerprint"]!,
            result["statistics"].Deserialize<OrderedDictionary<string, OrderedDictionary<string, double?>>>()!
        );
}

/// <summary>
/// The finished runs, one line of JSON each, appended as they finish. A line that a crash cut short is passed over, and
/// its run is made again.
/// </summary>
internal sealed class Journal : IDisposable
{
    private static readonly JsonSerializerOptions Whole = new(Json.Options)
    {
        RespectRequiredConstructorParameters = true,
    };

    private readonly Stream file;
    private readonly Dictionary<string, Entry> entries = [];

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

        if (file.Length > 0)
        {
            file.WriteByte((byte)'\n');
        }
    }

    public int Count => entries.Count;

    public Entry this[Replication run] => entries[run.Key];

    /// <summary>Opens or makes a file, and keeps any other sweep out of it.</summary>
    public static Journal Open(string path) =>
        new(new FileStream(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None, bufferSize: 0));

    public bool Has(Replication run) => entries.ContainsKey(run.Key);

    public void Add(Entry entry)
    {
        lock (entries)
        {
            file.Write(Encoding.UTF8.GetBytes(Json.Write(entry) + "\n"));
            entries[entry.Key] = entry;
        }
    }

    public void Dispose() => file.Dispose();

    private static Entry? Read(string line)
    {
        try
        {
            return
                JsonSerializer.Deserialize<Entry>(line, Whole) is { } entry
                && entry.Statistics.Values.All(figures => figures is not null)
                ? entry
                : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }
}
