using System.Text;
using Warpline.Serialization;

namespace Warpline.Statistics;

/// <summary>Takes committed rows, round by round.</summary>
internal interface IOutputSink
{
    void Add(CommittedRows rows);
}

/// <summary>Drops all rows.</summary>
internal sealed class NoOutput : IOutputSink
{
    public void Add(CommittedRows rows) { }
}

/// <summary>Keeps rows in memory.</summary>
internal sealed class OutputBuffer(IReadOnlyList<OutputFile> files) : IOutputSink
{
    private readonly ByteWriter[] texts = [.. files.Select(_ => new ByteWriter())];

    public void Add(CommittedRows rows) => rows.WriteTo((file, text) => texts[file].WriteRaw(text));

    /// <summary>Each file, with its header.</summary>
    public Dictionary<string, string> ToTexts() =>
        files.ToDictionary(
            file => file.Name,
            file => file.Header + Encoding.UTF8.GetString(texts[file.Number].Written)
        );
}
