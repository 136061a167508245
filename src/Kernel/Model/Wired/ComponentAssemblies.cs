using System.Reflection;
using System.Reflection.Metadata;
using System.Reflection.PortableExecutable;
using System.Runtime.Loader;
using Warpline.Types;

namespace Warpline.Composition;

/// <summary>
/// Compiled assemblies in a load context of their own, and the components and composites in them by name.
/// </summary>
internal sealed class ComponentAssemblies() : AssemblyLoadContext("components", isCollectible: true)
{
    private const int MaxNesting = 8;

    private static readonly Dictionary<string, Type> Keywords = new(StringComparer.OrdinalIgnoreCase)
    {
        ["bool"] = typeof(bool),
        ["int"] = typeof(int),
        ["long"] = typeof(long),
        ["double"] = typeof(double),
        ["string"] = typeof(string),
        ["Signal"] = typeof(Signal),
    };

    private readonly Dictionary<string, Assembly> loaded = new(StringComparer.OrdinalIgnoreCase);
    private readonly List<(Assembly Assembly, bool IsLibrary, Func<string, InputFile> OpenBeside)> listed = [];

    public Assembly? First => listed.FirstOrDefault().Assembly;

    /// <summary>The components and composites of the assemblies that the user named.</summary>
    public IEnumerable<Type> Own => OwnTypes.Where(IsPart);

    private IEnumerable<Type> OwnTypes =>
        listed.Where(entry => !entry.IsLibrary).SelectMany(entry => ModelAssemblies.TypesOf(entry.Assembly));

    private IEnumerable<Type> PublicTypes =>
        loaded
            .Values.Append(typeof(Component).Assembly)
            .SelectMany(ModelAssemblies.TypesOf)
            .Where(type => type.IsVisible);

    public static bool IsPart(Type type) =>
        !type.IsAbstract && (type.IsAssignableTo(typeof(Component)) || type.IsAssignableTo(typeof(Composite)));

    /// <summary>Loads an assembly. A library gives way to an assembly of the same name that the user listed.</summary>
    public void Add(string path, Func<string, InputFile> open, bool isLibrary)
    {
        if (Read(open(path)) is { } assembly)
        {
            string folder = Path.GetDirectoryName(path) ?? "";
            listed.Add((assembly, isLibrary, name => open(Path.Combine(folder, name + ".dll"))));
        }
        else if (!isLibrary)
        {
            throw new ModelException($"{path} has the same name as an assembly before it. List each assembly once.");
        }
    }

    /// <summary>Loads what the listed assemblies refer to, from beside them.</summary>
    public void Complete()
    {
        foreach ((Assembly assembly, _, Func<string, InputFile> openBeside) in listed)
        {
            LoadReferences(assembly, openBeside, required: true);
        }
    }

    /// <summary>A component or composite by a name such as <c>Station&lt;Job&gt;</c>, or by a model's name.</summary>
    public Type FindPart(string name) => Find(name, part: true, depth: 0);

    /// <summary>Every component or composite of a name, whatever its type parameters.</summary>
    public IEnumerable<Type> Named(string name) =>
        Own.Concat(PublicTypes.Where(IsPart)).Distinct().Where(type => IsNamed(type, name));

    protected override Assembly? Load(AssemblyName assemblyName) => loaded.GetValueOrDefault(assemblyName.Name ?? "");

    private static bool BelongsToHost(string name) =>
        name is "Warpline.Kernel" or "Warpline.Actors" or "Hyperion" or "netstandard" or "mscorlib"
        || name.Split('.')[0] == "System";

    private static string SimpleName(Type type) => type.Name.Split('`')[0];

    private static string FullName(Type type) =>
        $"{(type.DeclaringType is { } outer ? FullName(outer) : type.Namespace)}.{SimpleName(type)}".TrimStart('.');

    private static string NameWithAssembly(Type type) => $"{FullName(type)} in {type.Assembly.GetName().Name}";

    private static bool IsNamed(Type type, string name) =>
        $".{FullName(type)}".EndsWith($".{name}", StringComparison.OrdinalIgnoreCase)
        || (type.IsAssignableTo(typeof(Model)) && Model.NameOf(type).Equals(name, StringComparison.OrdinalIgnoreCase));

    /// <summary>Null if an assembly of that name is loaded already.</summary>
    private Assembly? Read(InputFile file)
    {
        try
        {
            using var image = new PEReader(new MemoryStream(file.Contents.ToArray()));
            MetadataReader metadata = image.GetMetadataReader();
            string name = metadata.GetString(metadata.GetAssemblyDefinition().Name);
            if (BelongsToHost(name))
            {
                throw new ModelException(
                    $"{file.Name} is a part of the engine or of .NET. List only assemblies of components."
                );
            }

            if (loaded.ContainsKey(name))
            {
                return null;
            }

            Assembly assembly = LoadFromStream(new MemoryStream(file.Contents.ToArray()));
            loaded[name] = assembly;
            return assembly;
        }
        catch (Exception error) when (error is BadImageFormatException or IOException or InvalidOperationException)
        {
            throw new ModelException(
                $"{file.Name} is not a .NET assembly that can be loaded. "
                    + "Name the .dll that 'dotnet build' puts under bin."
            );
        }
    }

    private void LoadReferences(Assembly assembly, Func<string, InputFile> openBeside, bool required)
    {
        Compatibility.Check(assembly);
        foreach (AssemblyName reference in assembly.GetReferencedAssemblies())
        {
            if (reference.Name is not { } name || BelongsToHost(name) || loaded.ContainsKey(name))
            {
                continue;
            }

            InputFile? file = null;
            try
            {
                file = openBeside(name);
            }
            catch (ModelException)
            {
                // A package may refer to more than it uses, and .NET has assemblies of other names too.
                if (required && !name.StartsWith("Microsoft.", StringComparison.Ordinal))
                {
                    throw new ModelException(
                        $"{assembly.GetName().Name}.dll needs {name}.dll, which is not beside it. "
                            + "Put it there, or list it under 'assemblies'."
                    );
                }
            }

            if (file is not null && Read(file) is { } needed)
            {
                LoadReferences(needed, openBeside, required: false);
            }
        }
    }

    private Type Find(string text, bool part, int depth)
    {
        (string name, List<string> arguments) = Split(text.Trim());
        if (depth > MaxNesting)
        {
            throw new ModelException($"Type arguments may be nested at most {MaxNesting} deep.");
        }

        if (!part && arguments.Count == 0 && Keywords.TryGetValue(name, out Type? keyword))
        {
            return keyword;
        }

        // The user's own classes hide the library's.
        Type[] own = [.. OwnTypes.Where(type => !part || IsPart(type))];
        Type[] offered =
        [
            .. PublicTypes.Where(type => part ? IsPart(type) : type.Assembly != typeof(Component).Assembly),
        ];
        Type[] named = Array.FindAll(own, type => IsNamed(type, name));
        if (named.Length == 0)
        {
            named = Array.FindAll(offered, type => IsNamed(type, name));
        }

        Type found = Array.FindAll(named, type => type.GetGenericArguments().Length == arguments.Count) switch
        {
            [var one] => one,
            [] when named is [var other, ..] => throw new ModelException(
                $"{InputFile.Quote(text)} has the wrong number of type arguments. "
                    + $"It is declared as {TypeCatalog.Spell(other)}."
            ),
            [] => throw new ModelException(
                $"No assembly has a {(part ? "component" : "type")} {InputFile.Quote(name)}. "
                    + $"{Names.Suggest(name, own.Concat(offered).Select(SimpleName).Distinct())}"
            ),
            var several => throw new ModelException(
                $"{InputFile.Quote(name)} could be {string.Join(" or ", several.Select(NameWithAssembly))}. "
                    + "Give its namespace too."
            ),
        };
        try
        {
            return arguments.Count == 0
                ? found
                : found.MakeGenericType([.. arguments.Select(argument => Find(argument, part: false, depth + 1))]);
        }
        catch (ArgumentException)
        {
            throw new ModelException(
                $"The type arguments of {InputFile.Quote(text)} do not meet the constraints of "
                    + $"{TypeCatalog.Spell(found)}."
            );
        }
    }

    /// <summary>Separates a type's name from its type arguments.</summary>
    private static (string Name, List<string> Arguments) Split(string text)
    {
        int open = text.IndexOf('<');
        if (open <= 0 || text[^1] != '>')
        {
            return (text, []);
        }

        // CallSyntax knows square brackets, but not angle brackets.
        string inner = text[(open + 1)..^1].Replace('<', '[').Replace('>', ']');
        List<string> arguments = CallSyntax
            .Split(inner, ',')
            .ConvertAll(argument => argument.Replace('[', '<').Replace(']', '>'));
        return (text[..open].Trim(), arguments);
    }
}
