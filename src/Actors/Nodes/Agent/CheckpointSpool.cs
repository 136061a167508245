using Microsoft.Win32.SafeHandles;
using Warpline.Checkpoints;

namespace Warpline.Nodes;

/// <summary>
/// A node's copy of its state, between the moment when its LPs make it and the moment when the store has it. A large
/// copy waits in a temporary file, so the LPs wait for neither the store nor compression, and memory does not double.
/// </summary>
internal sealed class CheckpointSpool(long memoryBytes) : IDisposable
{
    /// <summary>Sections are joined into parts of at most this size, unless one alone is larger.</summary>
    private const int PartBytes = 4 << 20;

    private readonly Lock gate = new();
    private readonly List<Section> sections = [];
    private readonly Lazy<SafeFileHandle?> file = new(TryOpenFile);
    private long bytesInMemory;
    private long bytesInFile;

    /// <inheritdoc cref="SectionSink"/>
    /// <remarks>LPs call it at the same time.</remarks>
    public void Add(int first, int last, ReadOnlySpan<byte> bytes)
    {
        bool fitsInMemory = Interlocked.Add(ref bytesInMemory, bytes.Length) <= memoryBytes;
        long? offset = fitsInMemory ? null : TryWrite(bytes);
        var section = new Section(first, last, bytes.Length, offset ?? 0, offset is null ? bytes.ToArray() : null);
        lock (gate)
        {
            sections.Add(section);
        }
    }

    /// <summary>
    /// The parts in order of their components. Each one's bytes are valid until the next is asked for.
    /// </summary>
    public IEnumerable<(int First, int Last, ReadOnlyMemory<byte> Bytes)> Parts()
    {
        byte[] buffer = [];
        foreach (List<Section> part in Joined())
        {
            int length = part.Sum(section => section.Length);
            if (buffer.Length < length)
            {
                buffer = GC.AllocateUninitializedArray<byte>(
                    length > PartBytes / 2 ? Math.Max(length, PartBytes) : length
                );
            }

            int at = 0;
            foreach (Section section in part)
            {
                Read(section, buffer.AsSpan(at, section.Length));
                at += section.Length;
            }

            yield return (part[0].First, part.Max(section => section.Last), buffer.AsMemory(0, length));
        }
    }

    public void Dispose()
    {
        if (file.IsValueCreated)
        {
            file.Value?.Dispose();
        }
    }

    /// <summary>Null if no file can be made, as in a container that may write nowhere.</summary>
    private static SafeFileHandle? TryOpenFile()
    {
        // On many Linux systems /tmp is in memory, and /var/tmp is on disk.
        const string OnDisk = "/var/tmp";
        bool useOnDisk =
            OperatingSystem.IsLinux()
            && Environment.GetEnvironmentVariable("TMPDIR") is null
            && Directory.Exists(OnDisk);
        string path = Path.Combine(useOnDisk ? OnDisk : Path.GetTempPath(), $"warpline-{Guid.NewGuid():N}.spool");
        var options = new FileStreamOptions
        {
            Mode = FileMode.CreateNew,
            Access = FileAccess.ReadWrite,
            BufferSize = 0,
        };
        try
        {
            if (OperatingSystem.IsWindows())
            {
                options.Options = FileOptions.DeleteOnClose;
                return new FileStream(path, options).SafeFileHandle;
            }

            // A file with no name is freed however the process ends.
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
            var stream = new FileStream(path, options);
            File.Delete(path);
            return stream.SafeFileHandle;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    /// <summary>Returns where the bytes lie in the file, or null if they must stay in memory after all.</summary>
    private long? TryWrite(ReadOnlySpan<byte> bytes)
    {
        if (file.Value is not { } handle)
        {
            return null;
        }

        long offset = Interlocked.Add(ref bytesInFile, bytes.Length) - bytes.Length;
        try
        {
            RandomAccess.Write(handle, bytes, offset);
            return offset;
        }
        catch (IOException)
        {
            // The disk is full.
            return null;
        }
    }

    private void Read(Section section, Span<byte> into)
    {
        if (section.Bytes is not null)
        {
            section.Bytes.CopyTo(into);
            return;
        }

        for (int at = 0; at < into.Length; )
        {
            int read = RandomAccess.Read(file.Value!, into[at..], section.Offset + at);
            at += read > 0 ? read : throw new EndOfStreamException("The checkpoint's temporary file is cut short.");
        }
    }

    private IEnumerable<List<Section>> Joined()
    {
        List<Section> part = [];
        long bytes = 0;
        foreach (Section section in sections.OrderBy(section => section.First))
        {
            if (part.Count > 0 && bytes + section.Length > PartBytes)
            {
                yield return part;
                part = [];
                bytes = 0;
            }

            part.Add(section);
            bytes += section.Length;
        }

        if (part.Count > 0)
        {
            yield return part;
        }
    }

    /// <summary>Its bytes are here, or else in the file at the offset.</summary>
    private sealed record Section(int First, int Last, int Length, long Offset, byte[]? Bytes);
}
