using System.Reflection;
using System.Runtime.Loader;
using Warpline.Plans;

namespace Warpline.Bundles;

/// <summary>
/// Builds a model from files on this machine, and remembers them, so that the run can be stored or submitted.
/// </summary>
internal sealed class Bundler
{
    private readonly Type type;
    private readonly Setting[] settings;
    private readonly Dictionary<(string Key, string Path), byte[]> inputs = [];

    /// <param name="type">The model's class, loaded from a file.</param>
    /// <param name="settings">Its parameters.</param>
    /// <param name="read">Reads a file that a setting names.</param>
    public Bundler(Type type, IEnumerable<Setting> settings, Func<Setting, string, byte[]> read)
    {
        this.type = type;
        this.settings = [.. settings];
        Model = ModelLoader.Create(type);
        Model.Apply(this.settings, (setting, path) =>
        {
            byte[] bytes = read(setting, path);
            inputs[(setting.Key, path)] = bytes;
            return new InputFile(path, bytes);
        });
    }

    public Model Model { get; }

    /// <summary>
    /// The stored run whose code the model's class was loaded from, if it was not loaded from a file.
    /// </summary>
    public Bundle? StoredCode { get; init; }

    /// <summary>Null unless the run is a fork.</summary>
    public ForkSource? From { get; init; }

    public ModelPlan Plan(RunOptions options) => new(Model, options, From?.BuildSeed);

    /// <summary>
    /// Makes the bundle. That reads and hashes the code, so a run calls it only when it is to be stored.
    /// </summary>
    public Bundle Pack(RunOptions options, ExecutionOptions execution)
    {
        Dictionary<string, byte[]> blobs = [];
        List<Assembly> code = [];
        if (StoredCode is null)
        {
            Collect(type.Assembly, code);
        }

        StoredFile[] assemblies =
        [
            .. StoredCode?.Spec.Assemblies.Select(Keep) ?? [],
            .. code.Select(assembly => Add("", assembly.GetName().Name!, LocalCode.ImageOf(assembly))),
        ];
        StoredFile[] symbols =
        [
            .. StoredCode?.Spec.Symbols.Select(Keep) ?? [],
            .. from assembly in code
            let bytes = LocalCode.SymbolsOf(assembly)
            where bytes is not null
            select Add("", assembly.GetName().Name!, bytes),
        ];
        StoredFile[] files = [.. inputs.Select(input => Add(input.Key.Key, input.Key.Path, input.Value))];
        var spec = new RunSpec(type.FullName!, assemblies, settings, files, options, execution)
        {
            Model = Model.Name,
            Symbols = symbols,
            CodePath = StoredCode?.Spec.CodePath ?? LocalCode.FileOf(type.Assembly),
            From = From,
        };
        return new Bundle(spec, blobs);

        StoredFile Keep(StoredFile file) => Add(file.Key, file.Name, StoredCode!.Blobs[file.Hash]);

        StoredFile Add(string key, string name, byte[] bytes)
        {
            var file = new StoredFile(key, name, Bundle.HashOf(bytes));
            blobs[file.Hash] = bytes;
            return file;
        }
    }

    /// <summary>An assembly and all that it refers to, apart from .NET and the engine.</summary>
    private static void Collect(Assembly assembly, List<Assembly> code)
    {
        if (code.Contains(assembly))
        {
            return;
        }

        code.Add(assembly);
        foreach (AssemblyName name in assembly.GetReferencedAssemblies())
        {
            if (ModelLoader.IsShared(name.Name) || ModelLoader.IsPlatform(name.Name))
            {
                continue;
            }

            try
            {
                Collect(AssemblyLoadContext.GetLoadContext(assembly)!.LoadFromAssemblyName(name), code);
            }
            catch (FileNotFoundException)
            {
                // A reference that cannot be found here is one that the model does not use, or it would not have built.
            }
        }
    }
}
