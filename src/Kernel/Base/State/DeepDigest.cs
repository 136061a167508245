using Warpline.Graphs;
using Warpline.Randomness;
using Warpline.Types;

namespace Warpline.State;

/// <summary>
/// Digests any object by what a handler can see of it, for the checks that compare two states. A collection's spare
/// room does not count, and nor does which immutable objects are shared. It never fails: what is no part of a model is
/// passed over. An object is visited once, so an instance is good only while nothing changes.
/// </summary>
internal sealed class DeepDigest(TypeCatalog catalog)
{
    /// <summary>What lies deeper is not compared.</summary>
    private const int MaxDepth = 500;

    private readonly Dictionary<object, ulong> known = new(ReferenceEqualityComparer.Instance);

    public ulong Of(object? value, int depth = 0)
    {
        if (value is null || depth > MaxDepth)
        {
            return 0;
        }

        ObjectType type = catalog.TypeOf(value);
        bool isMachinery = PlatformTypes.IsMachinery(type.Type) && !type.Type.IsValueType;
        if (type.Kind == ObjectKind.Component || type.WhyUnsupported is not null || isMachinery)
        {
            return type.NameDigest;
        }

        // A cycle meets an object whose digest is not finished, and takes this for it.
        if (!known.TryAdd(value, Hash.Golden))
        {
            return known[value];
        }

        List<Child> children = [];
        ulong digest = type.Attachment<Contents>(catalog).Read(value, children, out _);
        foreach (Child child in children)
        {
            digest = Digests.AddWord(digest, Of(child.Value, depth + 1));
        }

        known[value] = digest;
        return digest;
    }
}
