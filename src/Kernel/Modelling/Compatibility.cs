using System.Reflection;

namespace Warpline;

/// <summary>Which compiled models and components this kernel can run.</summary>
internal static class Compatibility
{
    /// <summary>Refuses code that was compiled against a later kernel, or one that this kernel is not compatible with.</summary>
    public static void Check(Assembly code)
    {
        AssemblyName kernel = typeof(Model).Assembly.GetName();
        if (Array.Find(code.GetReferencedAssemblies(), name => name.Name == kernel.Name)?.Version is { } wanted && !Serves(kernel.Version!, wanted))
            throw new ModelException($"{code.GetName().Name} was built with Warpline {wanted.ToString(3)}, and this is {kernel.Version!.ToString(3)}. Use one version for its packages, the tool and the nodes.");
    }

    /// <summary>Semantic versioning: before 1.0, each minor version may break the one before.</summary>
    public static bool Serves(Version have, Version wanted) => have >= wanted && have.Major == wanted.Major && (have.Major > 0 || have.Minor == wanted.Minor);
}
