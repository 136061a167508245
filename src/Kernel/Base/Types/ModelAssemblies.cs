using System.Collections.Concurrent;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.Loader;

namespace Warpline.Types;

/// <summary>
/// A model's own code: the assemblies of its classes, and all that those refer to, apart from .NET and the engine.
/// </summary>
internal sealed class ModelAssemblies
{
    private static readonly ConditionalWeakTable<Assembly, Type[]> TypesByAssembly = [];
    private static readonly ConditionalWeakTable<Assembly, AssemblyName[]> ReferencesByAssembly = [];

    private static readonly ConditionalWeakTable<Assembly, Assembly[]> DependenciesByAssembly = [];
    private static readonly ConditionalWeakTable<Assembly, ILookup<Type, Type>> DescendantsByAssembly = [];

    private readonly ConcurrentDictionary<Assembly, Assembly[]> searched = [];
    private readonly Lazy<Assembly[]> all;

    public ModelAssemblies(IReadOnlyCollection<Assembly> roots)
    {
        Roots = roots;
        LoadContexts = [.. roots.Select(AssemblyLoadContext.GetLoadContext).OfType<AssemblyLoadContext>().Distinct()];
        all = new(() =>
            [
                .. roots
                    .SelectMany(root => DependenciesByAssembly.GetValue(root, LoadAll))
                    .Distinct()
                    .OrderBy(assembly => assembly.GetName().Name, StringComparer.Ordinal),
            ]
        );
    }

    /// <summary>The assemblies of the model's class and of its components' classes.</summary>
    public IReadOnlyCollection<Assembly> Roots { get; }

    /// <summary>
    /// The contexts that the code was loaded in. A collectible one begins to unload as soon as nothing refers to it,
    /// even while its code runs, and can then load no further assembly. So they are kept here for as long as the model
    /// is.
    /// </summary>
    public AssemblyLoadContext[] LoadContexts { get; }

    /// <summary>The roots and all that they refer to, in order of name.</summary>
    public IReadOnlyList<Assembly> All => all.Value;

    /// <summary>Whether an assembly of this name is a part of .NET.</summary>
    public static bool IsPlatform(string? name) =>
        name is "System" or "mscorlib" or "netstandard" or "Microsoft.CSharp"
        || name?.StartsWith("System.", StringComparison.Ordinal) == true;

    /// <summary>An assembly's types, without those that cannot be loaded.</summary>
    public static Type[] TypesOf(Assembly assembly) => TypesByAssembly.GetValue(assembly, static unknown =>
        {
            try
            {
                return unknown.GetTypes();
            }
            catch (ReflectionTypeLoadException partial)
            {
                return [.. partial.Types.OfType<Type>()];
            }
        });

    public bool Contains(Assembly assembly) => Roots.Contains(assembly) || all.Value.Contains(assembly);

    public Assembly? Find(string? name) =>
        Roots.FirstOrDefault(root => root.GetName().Name == name)
        ?? Array.Find(all.Value, known => known.GetName().Name == name);

    /// <summary>
    /// The proper subtypes of a type, apart from .NET's own. A generic one is left open if the type does not fix its
    /// arguments. Besides the model's code, it looks in whatever else is loaded and refers to the type's assembly,
    /// since a host program may give a model objects of classes of its own.
    /// </summary>
    public IEnumerable<Type> SubtypesOf(Type type)
    {
        if (type.IsSealed)
        {
            return [];
        }

        return searched
            .GetOrAdd(type.Assembly, AssembliesThatKnow)
            .SelectMany(assembly => DescendantsByAssembly.GetValue(assembly, ByAncestor)[DefinitionOf(type)])
            .Select(candidate => GenericSubtypes.AsSubtype(candidate, type))
            .OfType<Type>();
    }

    private static Type DefinitionOf(Type type) => type.IsGenericType ? type.GetGenericTypeDefinition() : type;

    /// <summary>An assembly's types, under each of their base classes and interfaces.</summary>
    private static ILookup<Type, Type> ByAncestor(Assembly assembly) =>
        TypesOf(assembly)
            .SelectMany(type => AncestorsOf(type).Select(DefinitionOf).Distinct(), (type, ancestor) => (type, ancestor))
            .ToLookup(pair => pair.ancestor, pair => pair.type);

    private static IEnumerable<Type> AncestorsOf(Type type) =>
        GenericSubtypes.BasesOf(type).Concat(type.GetInterfaces());

    private static bool IsEngine(string? name) =>
        name is "Warpline.Kernel" or "Warpline.Actors" or "warpline" or "Hyperion";

    private static AssemblyName[] ReferencesOf(Assembly assembly) =>
        assembly.IsDynamic
            ? []
            : ReferencesByAssembly.GetValue(assembly, static unknown => unknown.GetReferencedAssemblies());

    public static bool RefersTo(Assembly assembly, string? name) =>
        Array.Exists(ReferencesOf(assembly), reference => reference.Name == name);

    /// <summary>The assemblies that may have subtypes of another's types.</summary>
    private Assembly[] AssembliesThatKnow(Assembly declaring)
    {
        string? name = declaring.GetName().Name;
        if (IsPlatform(name))
        {
            return [.. Roots];
        }

        IEnumerable<Assembly> loaded = all.Value.Concat(LoadContexts.SelectMany(context => context.Assemblies));
        return [.. loaded.Where(assembly => RefersTo(assembly, name)).Append(declaring).Distinct()];
    }

    private static Assembly[] LoadAll(Assembly root)
    {
        List<Assembly> found = IsEngine(root.GetName().Name) ? [] : [root];
        HashSet<string?> seen = [root.GetName().Name];
        for (int next = 0; next < found.Count; next++)
        {
            AssemblyLoadContext context = AssemblyLoadContext.GetLoadContext(found[next])!;
            foreach (AssemblyName reference in ReferencesOf(found[next]))
            {
                if (IsPlatform(reference.Name) || IsEngine(reference.Name) || !seen.Add(reference.Name))
                {
                    continue;
                }

                try
                {
                    found.Add(context.LoadFromAssemblyName(reference));
                }
                catch (Exception error) when (error is IOException or BadImageFormatException)
                {
                    // A package may refer to more than it uses, and no object of a missing assembly can exist.
                }
            }
        }

        return [.. found];
    }
}
