using System.Reflection;
using System.Runtime.InteropServices;
using System.Runtime.Loader;
using Warpline.Plans;

namespace Warpline.Bundles;

/// <summary>
/// Turns a bundle into a model. Its code loads from memory into a context of its own, apart from every other run's.
/// </summary>
internal static class ModelLoader
{
    private static int loads;

    /// <summary>How many models this process has built from bundles.</summary>
    public static int Loads => Volatile.Read(ref loads);

    /// <summary>Whether a model must share an assembly with the engine, rather than bring its own.</summary>
    public static bool IsShared(string? assembly) => assembly is "Warpline.Kernel" or "Warpline.Actors" or "Hyperion";

    /// <summary>Whether an assembly is a part of .NET itself.</summary>
    public static bool IsPlatform(string? assembly) =>
        File.Exists(Path.Combine(RuntimeEnvironment.GetRuntimeDirectory(), assembly + ".dll"));

    /// <param name="bundle">The run.</param>
    /// <param name="unloads">
    /// Whether its code is to be freed after the run. .NET optimises such code only once, with no profile of its work.
    /// </param>
    public static ModelPlan Plan(Bundle bundle, bool unloads = true)
    {
        Interlocked.Increment(ref loads);
        RunSpec spec = bundle.Spec;
        Model model = Create(FindType(bundle, unloads));
        model.Apply(spec.Settings, (setting, path) => ReadInput(bundle, setting, path));
        return new ModelPlan(model, spec.Options, spec.From?.BuildSeed);
    }

    public static Model Create(Type type)
    {
        try
        {
            return (Model)Activator.CreateInstance(type, nonPublic: true)!;
        }
        catch (MissingMethodException)
        {
            throw new ModelException(
                $"The model {type.Name} needs a constructor with no parameters. Make its inputs [Parameter] properties."
            );
        }
        catch (TargetInvocationException error)
        {
            throw new ModelException($"The model {type.Name} could not be made: {error.InnerException?.Message}");
        }
    }

    private static InputFile ReadInput(Bundle bundle, Setting setting, string path)
    {
        StoredFile? input = Array.Find(bundle.Spec.Inputs, file => file.Key == setting.Key && file.Name == path);
        if (input is null || !bundle.Blobs.TryGetValue(input.Hash, out byte[]? bytes))
        {
            throw new ModelException($"The file {path} was not submitted with the run.");
        }

        return new InputFile(path, bytes);
    }

    public static Type FindType(Bundle bundle, bool unloads)
    {
        if (bundle.Spec.Assemblies.Length == 0 || bundle.Spec.Hashes.Any(hash => !bundle.Blobs.ContainsKey(hash)))
        {
            throw new ModelException("The run lacks its model's code or one of its files.");
        }

        try
        {
            // The code that came with this program is loaded from its own files, and needs no second copy.
            AssemblyLoadContext context = bundle.Spec.Assemblies.All(IsInstalled)
                ? AssemblyLoadContext.Default
                : LoadApart(bundle, unloads);
            Assembly code = context.LoadFromAssemblyName(new AssemblyName { Name = bundle.Spec.Assemblies[0].Name });
            Compatibility.Check(code);
            Type? type = code.GetType(bundle.Spec.ModelType);
            return type is { IsAbstract: false } && type.IsAssignableTo(typeof(Model))
                ? type
                : throw new ModelException($"The run's code has no model {bundle.Spec.ModelType}.");
        }
        catch (Exception error)
            when (error is BadImageFormatException or IOException or TypeLoadException or ArgumentException)
        {
            throw new ModelException($"The model's code cannot be loaded: {error.Message}");
        }
    }

    /// <summary>Whether this very assembly lies beside the running program.</summary>
    private static bool IsInstalled(StoredFile assembly)
    {
        string path = Path.Combine(AppContext.BaseDirectory, Path.GetFileName(assembly.Name) + ".dll");
        return File.Exists(path) && Bundle.HashOf(File.ReadAllBytes(path)) == assembly.Hash;
    }

    /// <summary>
    /// Loads all the code at once. A context begins to unload as soon as nothing refers to it, and then loads no more.
    /// </summary>
    private static AssemblyLoadContext LoadApart(Bundle bundle, bool unloads)
    {
        var context = new AssemblyLoadContext(bundle.Spec.ModelType, isCollectible: unloads);
        foreach (StoredFile assembly in bundle.Spec.Assemblies.Where(file => !IsShared(file.Name)))
        {
            StoredFile? symbols = Array.Find(bundle.Spec.Symbols, file => file.Name == assembly.Name);
            context.LoadFromStream(
                new MemoryStream(bundle.Blobs[assembly.Hash]),
                symbols is null ? null : new MemoryStream(bundle.Blobs[symbols.Hash])
            );
        }

        return context;
    }
}
