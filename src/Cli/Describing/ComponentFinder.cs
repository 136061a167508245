using Warpline.Cli.Platform;
using Warpline.Cli.Targets;
using Warpline.Composition;

namespace Warpline.Cli.Describing;

/// <summary>Finds the compiled components and composites that the TARGET of <c>describe</c> names.</summary>
internal static class ComponentFinder
{
    /// <summary>
    /// Finds none if the target is a model or a scenario. With <paramref name="wantsComponents"/>, it finds those of an
    /// assembly or a project that has a model too.
    /// </summary>
    public static Type[] Find(string target, bool wantsComponents)
    {
        CodeTarget? code = CodeTarget.Parse(target);
        if (!MayNameComponents(target, code, wantsComponents))
        {
            return [];
        }

        ComponentAssemblies assemblies;
        try
        {
            assemblies = Load(code);
        }
        catch (ModelException) when (!wantsComponents)
        {
            // The caller tries it as a model next, and that reports why it does not load.
            return [];
        }

        Type[] found = Select(assemblies, code is null ? target : code.Name);
        bool hasModel = found.Any(type => type.IsAssignableTo(typeof(Model)));
        return wantsComponents || !hasModel ? found : [];
    }

    private static bool MayNameComponents(string target, CodeTarget? code, bool wantsComponents)
    {
        // What is not code may still be the name of a class in the library.
        if (code is null)
        {
            return !Scenario.IsNamedBy(target) && Target.FindBundled(target) is null;
        }

        bool isAssembly =
            File.Exists(code.Location) && code.Location.EndsWith(".dll", StringComparison.OrdinalIgnoreCase);
        return wantsComponents || isAssembly;
    }

    private static ComponentAssemblies Load(CodeTarget? code)
    {
        var assemblies = new ComponentAssemblies();
        if (code is not null)
        {
            assemblies.Add(code.AssemblyPath(), Open, isLibrary: false);
        }

        foreach (string library in Wiring.Libraries)
        {
            assemblies.Add(library, Open, isLibrary: true);
        }

        assemblies.Complete();
        return assemblies;
    }

    private static InputFile Open(string path) => new(path, Files.Read(path));

    private static Type[] Select(ComponentAssemblies assemblies, string? name)
    {
        if (name is null)
        {
            return [.. assemblies.Own];
        }

        bool hasTypeArguments = name.Contains('<');
        return hasTypeArguments ? [assemblies.FindPart(name)] : [.. assemblies.Named(name)];
    }
}
