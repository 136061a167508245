using System.Reflection;
using System.Runtime.Loader;
using Warpline.Serialization;

namespace Warpline.Format1;

/// <summary>Reads the objects of format 1, which Hyperion wrote as they were.</summary>
internal sealed class Format1Codec(Format1Types types, Assembly model)
{
    private readonly HyperionCodec hyperion = new(types.IsAdmitted);

    public object?[] Read(ReadOnlySpan<byte> bytes)
    {
        // Hyperion finds types by name, and an uploaded model's are only in its own load context.
        using AssemblyLoadContext.ContextualReflectionScope scope = AssemblyLoadContext.EnterContextualReflection(
            model
        );
        return hyperion.Read(bytes);
    }
}
