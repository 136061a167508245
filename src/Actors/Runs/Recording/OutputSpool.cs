using System.Text;
using Warpline.Spooling;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// A run's output so far, as a list of pieces that only grows. A checkpoint records the list, and files are made from
/// it when the run ends. So no recovery can lose a row or write it twice. A piece waits in a spool until it is stored.
/// </summary>
/// <param name="put">Stores bytes, and returns their hash. Null for a run whose output must stay in memory.</param>
/// <param name="get">Fetches the bytes that have a hash.</param>
internal sealed class OutputSpool(Func<byte[], Task<string>>? put, Func<string, Task<byte[]>> get)
{
    /// <summary>The size of a full piece.</summary>
    public const int PieceBytes = 4 << 20;

    /// <summary>A spool takes no more than this, so that its file can go once all its pieces are stored.</summary>
    private const long SpoolBytes = 256 << 20;

    private readonly Lock gate = new();

    /// <summary>How many of each open spool's pieces are not stored yet.</summary>
    private readonly Dictionary<Spool, int> waiting = [];
    private List<Piece> pieces = [];
    private Spool? newest;
    private byte[]? spareBuffer;

    /// <summary>The pieces so far. Later additions do not change it.</summary>
    public Piece[] Pieces
    {
        get
        {
            lock (gate)
            {
                return [.. pieces];
            }
        }
    }

    public LogFeed Log { get; } = new();

    public IEnumerable<string> Files => Pieces.Select(piece => piece.File).Distinct();

    public long UnstoredBytes => Pieces.Sum(piece => (long)(piece.Unstored?.Bytes.Length ?? 0));

    /// <summary>Goes back to a checkpoint's output, or with none to each file's header.</summary>
    public void Reset(Segment[]? stored, IEnumerable<OutputFile> files)
    {
        lock (gate)
        {
            // A write of the last epoch may still be reading its spools, so they are left to the garbage collector.
            waiting.Clear();
            newest = null;
            pieces = [.. (stored ?? []).Select(segment => new Piece(segment.File) { Hash = segment.Hash })];
        }

        foreach (OutputFile file in stored is null ? files : [])
        {
            Add(file.Name, Encoding.UTF8.GetBytes(file.Header));
        }
    }

    public void Add(string file, ReadOnlySpan<byte> text)
    {
        lock (gate)
        {
            if (newest is null || newest.Length >= SpoolBytes)
            {
                newest = OpenSpool();
            }

            waiting[newest] = waiting.GetValueOrDefault(newest) + 1;
            pieces.Add(new Piece(file) { Unstored = new Waiting(newest, newest.Add(text)) });
        }
    }

    /// <summary>Moves pieces to the store, unless they are there already.</summary>
    public async Task<Segment[]> StoreAsync(Piece[] some)
    {
        foreach (Piece piece in some.Where(piece => piece.Hash is null))
        {
            // SQLite does its work on the caller's thread.
            await Task.Yield();
            if (TryRead(piece) is not { } bytes)
            {
                continue;
            }

            piece.Hash = await put!(bytes);
            Recycle(bytes);
            Release(piece);
        }

        return [.. some.Select(piece => new Segment(piece.File, piece.Hash!))];
    }

    public async Task CopyAsync(string file, Stream to)
    {
        foreach (Piece piece in Pieces.Where(piece => piece.File == file))
        {
            byte[] bytes = TryRead(piece) ?? await get(piece.Hash!);
            await to.WriteAsync(bytes);
            Recycle(bytes);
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

    private Spool OpenSpool() => new(memoryBytes: put is null ? long.MaxValue : PieceBytes);

    /// <summary>Null if the piece is stored. Another write may store it at any moment, and close its spool.</summary>
    private byte[]? TryRead(Piece piece)
    {
        lock (gate)
        {
            if (piece.Unstored is not { } unstored)
            {
                return null;
            }

            // Full pieces share one buffer, since each large array brings a full garbage collection nearer.
            int length = unstored.Bytes.Length;
            byte[]? spare = length == PieceBytes ? Interlocked.Exchange(ref spareBuffer, null) : null;
            byte[] bytes = spare ?? new byte[length];
            unstored.Spool.Read(unstored.Bytes, bytes);
            return bytes;
        }
    }

    private void Recycle(byte[] bytes) => spareBuffer = bytes.Length == PieceBytes ? bytes : spareBuffer;

    private void Release(Piece piece)
    {
        lock (gate)
        {
            Spool? spool = piece.Unstored?.Spool;
            piece.Unstored = null;
            if (spool is null || !waiting.TryGetValue(spool, out int count))
            {
                return;
            }

            waiting[spool] = count - 1;
            if (count == 1)
            {
                waiting.Remove(spool);
                newest = spool == newest ? null : newest;
                spool.Dispose();
            }
        }
    }

    internal sealed record Waiting(Spool Spool, Spooled Bytes);

    /// <summary>A stretch of one file: where it waits, or its hash once it is stored.</summary>
    internal sealed class Piece(string file)
    {
        public string File => file;

        public Waiting? Unstored { get; set; }

        public string? Hash { get; set; }
    }
}
