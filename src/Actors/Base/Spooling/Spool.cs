using Microsoft.Win32.SafeHandles;

namespace Warpline.Spooling;

/// <summary>Where a spool has some bytes: here, or else in its file at the offset.</summary>
internal sealed record Spooled(int Length, long Offset, byte[]? Bytes);

/// <summary>
/// Holds bytes until they can go on their way. The first stay in memory and the rest wait in a temporary file, so
/// whoever makes them need not wait, and memory does not grow. Several threads may use it at once.
/// </summary>
/// <param name="memoryBytes">How many bytes need no file.</param>
internal sealed class Spool(long memoryBytes) : IDisposable
{
    private readonly Lazy<SafeFileHandle?> file = new(TryOpenFile);
    private long length;
    private long bytesInFile;

    /// <summary>How many bytes it has been given.</summary>
    public long Length => Volatile.Read(ref length);

    public Spooled Add(ReadOnlySpan<byte> bytes)
    {
        bool fitsInMemory = Interlocked.Add(ref length, bytes.Length) <= memoryBytes;
        long? offset = fitsInMemory ? null : TryWrite(bytes);
        return new Spooled(bytes.Length, offset ?? 0, offset is null ? bytes.ToArray() : null);
    }

    /// <summary>Copies some bytes back, to the start of a buffer.</summary>
    public void Read(Spooled spooled, Span<byte> into)
    {
        if (spooled.Bytes is not null)
        {
            spooled.Bytes.CopyTo(into);
            return;
        }

        for (int at = 0; at < spooled.Length; )
        {
            int read = RandomAccess.Read(file.Value!, into[at..spooled.Length], spooled.Offset + at);
            at += read > 0 ? read : throw new EndOfStreamException("A temporary file is cut short.");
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
}
