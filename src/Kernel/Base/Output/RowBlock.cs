using System.Text;
using Warpline.Events;

namespace Warpline.Statistics;

/// <summary>The place of a row in its file: the key of the event that wrote it.</summary>
internal readonly record struct RowKey(double Time, double SendTime, uint Rank, int Sender, uint Ordinal)
{
    /// <summary>Where the row's text ends in its block.</summary>
    public int End { get; init; }

    /// <summary>
    /// A key travels to other nodes as JSON, in which a stamp would lead on to its successors for ever.
    /// </summary>
    [System.Text.Json.Serialization.JsonIgnore]
    public Stamp Stamp => new(Time, Rank);

    public static RowKey Of(in Event e) => new(e.Time, e.SendTime, e.Rank, e.Sender, e.Ordinal);

    /// <summary>The order of <see cref="Event.CompareKeys"/>.</summary>
    public static int Compare(in RowKey a, in RowKey b)
    {
        if (a.Time != b.Time)
        {
            return a.Time < b.Time ? -1 : 1;
        }

        return Event.CompareKeys(a.ToEvent(), b.ToEvent());
    }

    /// <summary>An event that has this key, and nothing else.</summary>
    public Event ToEvent() =>
        new()
        {
            Time = Time,
            SendTime = SendTime,
            Rank = Rank,
            Sender = Sender,
            Ordinal = Ordinal,
        };
}

/// <summary>
/// Some committed rows of one file from one LP, in event order, as the UTF-8 that the file will have.
/// </summary>
internal sealed record RowBlock(int File, int Lp, RowKey[] Keys, byte[] Text)
{
    /// <summary>A block ends once it has this many bytes or rows, so that it stays off the large object heap.</summary>
    public const int FullBytes = 64 << 10;

    /// <inheritdoc cref="FullBytes"/>
    public const int FullRows = 2048;

    /// <summary>The text of one LP's blocks, a file at a time.</summary>
    public static string TextOf(IEnumerable<RowBlock> blocks) =>
        string.Concat(blocks.OrderBy(block => block.File).Select(block => Encoding.UTF8.GetString(block.Text)));

    public static RowBlock Read(ref Serialization.ByteReader reader) =>
        new(
            File: reader.Read<int>(),
            Lp: reader.Read<int>(),
            reader.ReadSpan<RowKey>().ToArray(),
            reader.ReadSpan<byte>().ToArray()
        );

    public void Write(Serialization.ByteWriter writer)
    {
        writer.Write(File);
        writer.Write(Lp);
        writer.WriteSpan<RowKey>(Keys);
        writer.WriteSpan<byte>(Text);
    }

    public int StartOf(int row) => row == 0 ? 0 : Keys[row - 1].End;
}
