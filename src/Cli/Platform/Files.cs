using System.IO.Compression;

namespace Warpline.Cli.Platform;

/// <summary>Reads the files that users name.</summary>
internal static class Files
{
    public const int MaxBytes = 256 << 20;

    private const int BufferBytes = 1 << 16;

    public static ModelException Missing(string path) =>
        new($"There is no file {path}. Check the name; it was looked for at {Path.GetFullPath(path)}.");

    /// <summary>A file that is deleted when it is closed.</summary>
    public static FileStream CreateTemporary() =>
        new(
            Path.GetTempFileName(),
            FileMode.Create,
            FileAccess.ReadWrite,
            FileShare.None,
            BufferBytes,
            FileOptions.DeleteOnClose
        );

    public static byte[] Read(string path) => Read(path, packsLongFile: false);

    /// <summary>
    /// Reads a model's input. One past the limit is packed with gzip, and the limit holds for the result.
    /// </summary>
    public static byte[] ReadInput(string path) => Read(path, packsLongFile: true);

    private static byte[] Read(string path, bool packsLongFile)
    {
        try
        {
            if (Directory.Exists(path))
            {
                throw new ModelException($"{path} is a folder. Name a file in it.");
            }

            return packsLongFile && new FileInfo(path).Length > MaxBytes ? Pack(path) : ReadWithinLimit(path);
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            throw Missing(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new ModelException($"{path} cannot be read: {error.Message}");
        }
    }

    private static byte[] Pack(string path)
    {
        using FileStream file = File.OpenRead(path);
        using var bytes = new MemoryStream();
        using (var packer = new GZipStream(bytes, new ZLibCompressionOptions { CompressionLevel = 2 }, leaveOpen: true))
        {
            byte[] buffer = new byte[BufferBytes];
            while (file.Read(buffer) is > 0 and int read)
            {
                packer.Write(buffer, 0, read);
                if (bytes.Length > MaxBytes || file.Length > InputBytes.MaxUnpackedBytes)
                {
                    throw new ModelException(
                        $"{path} is larger than the limit of {InputBytes.MaxUnpackedBytes >> 30} GB, or of "
                            + $"{MaxBytes >> 20} MB when packed with gzip. Leave out the columns that are not needed."
                    );
                }
            }
        }

        return bytes.ToArray();
    }

    /// <summary>A pipe has no length, so the limit is checked while it is read.</summary>
    private static byte[] ReadWithinLimit(string path)
    {
        using FileStream file = File.OpenRead(path);
        using var bytes = new MemoryStream();
        byte[] buffer = new byte[BufferBytes];
        while (true)
        {
            int read = file.Read(buffer);
            if (read == 0)
            {
                return bytes.ToArray();
            }

            long knownLength = Math.Max(bytes.Length + read, file.CanSeek ? file.Length : 0);
            if (knownLength > MaxBytes)
            {
                throw new ModelException($"{path} is larger than the limit of {MaxBytes >> 20} MB.");
            }

            bytes.Write(buffer, 0, read);
        }
    }
}
