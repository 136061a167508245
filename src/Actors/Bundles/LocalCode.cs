using System.Collections.Concurrent;
using System.Reflection;
using System.Runtime.Loader;

namespace Warpline.Bundles;

/// <summary>
/// A user's assembly and those beside it that it refers to. All are read at once and kept in memory, so that a rebuild
/// during a run is neither blocked, nor stored with the run in place of the code that is running.
/// </summary>
internal sealed class LocalCode : AssemblyLoadContext
{
    private readonly string folder;
    private readonly ConcurrentDictionary<Assembly, byte[]> images = [];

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

    protected override Assembly? Load(AssemblyName assemblyName) =>
        PathOf(assemblyName) is { } path ? Read(path) : null;

    /// <summary>A self-contained program has .NET itself beside it, which must be the engine's.</summary>
    private string? PathOf(AssemblyName name) =>
        !ModelLoader.IsShared(name.Name)
        && !ModelLoader.IsPlatform(name.Name)
        && Path.Combine(folder, name.Name + ".dll") is var path
        && File.Exists(path)
            ? path
            : null;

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
        string symbols = Path.ChangeExtension(path, ".pdb");
        Assembly assembly = LoadFromStream(
            new MemoryStream(image),
            File.Exists(symbols) ? new MemoryStream(File.ReadAllBytes(symbols)) : null
        );
        images[assembly] = image;
        return assembly;
    }
}
