using System.Collections.Concurrent;
using System.Reflection;
using System.Runtime.Loader;

namespace Warpline.Bundles;

/// <summary>
/// A user's assembly and those beside it that it refers to. All are read at once and kept in memory. So the user can
/// rebuild them during a run, and what is stored with the run is still the code that is running.
/// </summary>
internal sealed class LocalCode : AssemblyLoadContext
{
    private readonly string folder;
    private readonly ConcurrentDictionary<Assembly, byte[]> images = [];

    private readonly ConcurrentDictionary<Assembly, byte[]?> symbols = [];

    private LocalCode(string path)
        : base(path) => folder = Path.GetDirectoryName(path)!;

    public static Assembly Open(string path)
    {
        var code = new LocalCode(Path.GetFullPath(path));
        Assembly assembly = code.Read(path);
        code.ReadReferences(assembly, []);
        return assembly;
    }

    /// <summary>The bytes that an assembly was loaded from.</summary>
    public static byte[] ImageOf(Assembly assembly) =>
        GetLoadContext(assembly) is LocalCode code ? code.images[assembly] : File.ReadAllBytes(assembly.Location);

    /// <summary>The debugging symbols that lay beside a user's assembly, if any did.</summary>
    public static byte[]? SymbolsOf(Assembly assembly) => (GetLoadContext(assembly) as LocalCode)?.symbols[assembly];

    /// <summary>The full path of the user's assembly that was opened; null for any other code.</summary>
    public static string? FileOf(Assembly assembly) => (GetLoadContext(assembly) as LocalCode)?.Name;

    protected override Assembly? Load(AssemblyName assemblyName) =>
        PathOf(assemblyName) is { } path ? Read(path) : null;

    /// <summary>The file beside the user's assembly that has this name, if it is to be loaded from there.</summary>
    private string? PathOf(AssemblyName name)
    {
        // A self-contained program has a copy of .NET beside it, but the model must use the engine's.
        if (ModelLoader.IsShared(name.Name) || ModelLoader.IsPlatform(name.Name))
        {
            return null;
        }

        string path = Path.Combine(folder, name.Name + ".dll");
        return File.Exists(path) ? path : null;
    }

    private void ReadReferences(Assembly assembly, HashSet<string?> seen)
    {
        foreach (AssemblyName name in assembly.GetReferencedAssemblies())
        {
            if (seen.Add(name.Name) && PathOf(name) is not null)
            {
                ReadReferences(LoadFromAssemblyName(name), seen);
            }
        }
    }

    private Assembly Read(string path)
    {
        byte[] image = File.ReadAllBytes(path);
        string beside = Path.ChangeExtension(path, ".pdb");
        byte[]? lines = File.Exists(beside) ? File.ReadAllBytes(beside) : null;
        Assembly assembly = LoadFromStream(new MemoryStream(image), lines is null ? null : new MemoryStream(lines));
        images[assembly] = image;
        symbols[assembly] = lines;
        return assembly;
    }
}
