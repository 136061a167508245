using System.Text;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// A run's output so far, as a list of pieces that only grows. A checkpoint records the list, and files are made from
/// it when the run ends. So no recovery can lose a row or write it twice. A piece stays in memory until it has been
/// stored.
/// </summary>
internal sealed class OutputSpool(Func<byte[], Task<string>> put, Func<string, Task<byte[]>> get)
{
    private List<Piece> pieces = [];

    /// <summary>The pieces so far. Later additions do not change it.</summary>
    public Piece[] Pieces => [.. pieces];

    public IEnumerable<string> Files => pieces.Select(piece => piece.File).Distinct();

    public long UnstoredBytes => Pieces.Sum(piece => (long)(piece.Bytes?.Length ?? 0));

    /// <summary>Goes back to a checkpoint's output, or with none to each file's header.</summary>
    public void Reset(Segment[]? stored, IEnumerable<OutputFile> files) =>
        pieces = stored is null
            ? [.. files.Select(file => new Piece(file.Name) { Bytes = Encoding.UTF8.GetBytes(file.Header) })]
            : [.. stored.Select(segment => new Piece(segment.File) { Hash = segment.Hash })];

    public void Add(string file, string text) => pieces.Add(new Piece(file) { Bytes = Encoding.UTF8.GetBytes(text) });

    public void Add(RowBuffer rows)
    {
        foreach ((string file, StringBuilder text) in rows.Take())
        {
            Add(file, text.ToString());
        }
    }

    /// <summary>Moves pieces from memory to the store, unless they are there already.</summary>
    public async Task<Segment[]> StoreAsync(Piece[] some)
    {
        foreach (Piece piece in some)
        {
            if (piece.Bytes is not { } bytes)
            {
                continue;
            }

            piece.Hash = await put(bytes);
            piece.Bytes = null;
        }

        return [.. some.Select(piece => new Segment(piece.File, piece.Hash!))];
    }

    public async Task CopyAsync(string file, Stream to)
    {
        foreach (Piece piece in Pieces.Where(piece => piece.File == file))
        {
            await to.WriteAsync(piece.Bytes ?? await get(piece.Hash!));
        }
    }

    public async Task<Dictionary<string, string>> ReadAllAsync()
    {
        Dictionary<string, string> texts = [];
        foreach (string file in Files)
        {
            using var text = new MemoryStream();
            await CopyAsync(file, text);
            texts[file] = Encoding.UTF8.GetString(text.GetBuffer(), 0, (int)text.Length);
        }

        return texts;
    }

    /// <summary>A stretch of one file: its bytes while it is in memory, and its hash once it is stored.</summary>
    internal sealed class Piece(string file)
    {
        public string File => file;

        public byte[]? Bytes { get; set; }

        public string? Hash { get; set; }
    }
}
