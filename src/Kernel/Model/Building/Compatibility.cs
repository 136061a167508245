using System.Reflection;

namespace Warpline;

/// <summary>Which compiled models and components this kernel can run.</summary>
internal static class Compatibility
{
    /// <summary>Refuses code that was compiled against a later kernel.</summary>
    public static void Check(Assembly code)
    {
        AssemblyName kernel = typeof(Model).Assembly.GetName();
        Version? wanted = Array.Find(code.GetReferencedAssemblies(), name => name.Name == kernel.Name)?.Version;
        if (wanted is not null && !Serves(kernel.Version!, wanted))
        {
            throw new ModelException(
                $"{code.GetName().Name} was built with Warpline {wanted.ToString(3)}, and this is "
                    + $"{kernel.Version!.ToString(3)}. Upgrade the tool and the nodes to at least the version of "
                    + "its packages."
            );
        }
    }

    /// <summary>
    /// A store holds its models' assemblies, so code built against any earlier version must keep loading.
    /// </summary>
    public static bool Serves(Version have, Version wanted) => have >= wanted;
}
