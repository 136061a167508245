namespace Warpline.Cli.Targets;

/// <summary>Reads the files that users name.</summary>
internal static class Files
{
    public const int MaxBytes = 256 << 20;

    public static ModelException Missing(string path) =>
        new($"There is no file {path}. Check the name; it was looked for at {Path.GetFullPath(path)}.");

    public static byte[] Read(string path)
    {
        try
        {
            if (Directory.Exists(path))
            {
                throw new ModelException($"{path} is a folder. Name a file in it.");
            }

            // A pipe has no length, so the limit is checked as it is read.
            using FileStream file = File.OpenRead(path);
            using var bytes = new MemoryStream();
            byte[] buffer = new byte[1 << 16];
            for (int read; (read = file.Read(buffer)) > 0; bytes.Write(buffer, 0, read))
            {
                if (Math.Max(bytes.Length + read, file.CanSeek ? file.Length : 0) > MaxBytes)
                {
                    throw new ModelException($"{path} is larger than the limit of {MaxBytes >> 20} MB.");
                }
            }

            return bytes.ToArray();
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
}
