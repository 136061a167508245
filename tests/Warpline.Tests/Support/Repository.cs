namespace Warpline.Tests.Support;

/// <summary>Finds the checkout's own files, and the public data that may lie beside it.</summary>
internal static class Repository
{
    public static string Root { get; } = FindRoot();

    public static string PathOf(string relative) => Path.Combine(Root, relative);

    /// <summary>A file of the checkout, as a model's input.</summary>
    public static InputFile File(string relative) => Open(PathOf(relative));

    /// <summary>A path under ../shared. Skips the test if it is not there.</summary>
    public static string Shared(string relative)
    {
        string path = Path.GetFullPath(Path.Combine(Root, "..", "shared", relative));
        Skip.IfNot(Path.Exists(path), $"../shared/{relative} is not there.");
        return path;
    }

    public static InputFile SharedFile(string relative) => Open(Shared(relative));

    private static InputFile Open(string path) => new(Path.GetFileName(path), System.IO.File.ReadAllBytes(path));

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!System.IO.File.Exists(Path.Combine(folder.FullName, "Actors.sln")))
        {
            folder = folder.Parent!;
        }

        return folder.FullName;
    }
}
