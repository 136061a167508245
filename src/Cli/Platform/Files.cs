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
        new(Path.GetTempFileName(), FileMode.Create, FileAccess.ReadWrite, FileShare.None, BufferBytes, FileOptions.DeleteOnClose);

    public static byte[] Read(string path)
    {
        try
        {
            if (Directory.Exists(path))
            {
                throw new ModelException($"{path} is a folder. Name a file in it.");
            }

            return ReadWithinLimit(path);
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
