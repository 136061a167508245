using System.Text;

namespace Warpline.Cli.Platform;

/// <summary>Writes secrets.</summary>
internal static class PrivateFile
{
    /// <summary>Makes a new file that nobody but its owner can read, at any moment.</summary>
    public static void Create(string path, string text)
    {
        var options = new FileStreamOptions
        {
            Mode = FileMode.CreateNew,
            Access = FileAccess.Write,
            Share = FileShare.Read,
        };
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        using var file = new FileStream(path, options);
        file.Write(Encoding.ASCII.GetBytes(text));
    }
}
