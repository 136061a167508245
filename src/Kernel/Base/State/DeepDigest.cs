using System.Collections;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using Warpline.Randomness;
using Warpline.Serialization;
using Warpline.Types;

namespace Warpline.State;

/// <summary>
/// Digests mutable objects by what a handler can see of them, so that a collection's spare room does not count.
/// An object is visited once, so an instance is good only while nothing changes.
/// </summary>
internal sealed class DeepDigest
{
    /// <summary>What lies deeper is not compared.</summary>
    private const int MaxDepth = 500;

    private readonly Dictionary<object, ulong> known = new(ReferenceEqualityComparer.Instance);

    public ulong Of(object? value, int depth = 0)
    {
        if (value is null or string or StringBuilder)
        {
            return ValueDigest.Of(value?.ToString());
        }

        if (value is IStateOwner || depth > MaxDepth)
        {
            return 0;
        }

        if (value is ValueType)
        {
            return OfContents(value, depth);
        }

        if (!known.TryAdd(value, Hash.Golden))
        {
            return known[value];
        }

        return known[value] = OfContents(value, depth);
    }

    /// <summary>
    /// The engine's and the platform's own machinery, as a constant may refer to it, is no part of a model's state.
    /// </summary>
    private static bool IsMachinery(Type type) =>
        !type.IsValueType
        && (
            type.Assembly == typeof(DeepDigest).Assembly
                ? !type.IsPublic && !type.IsDefined(typeof(ImmutableAttribute), inherit: true)
                : TypeCatalog.IsFramework(type)
                    && !type.IsAssignableTo(typeof(ITuple))
                    && !type.IsAssignableTo(typeof(IStrongBox))
                    && (type.DeclaringType ?? type) != typeof(Random)
        );

    private ulong OfContents(object value, int depth)
    {
        Type type = value.GetType();
        ulong digest = Hash.Text(type.Name);
        switch (value)
        {
            case Delegate function:
                return Of(function.Target, depth + 1);
            case Array when !StateLayout.ContainsReferences(type.GetElementType()!):
                return ValueDigest.Of(value);
            case StateCollection plain when StateCollection.ItemType(type)!.IsPrimitive:
                var writer = new ByteWriter();
                plain.Write(writer, codec: null!);
                return ValueDigest.AddBytes(digest, writer.Written);
            case StateCollection or ICollection when !type.IsValueType:
            case IEnumerable when !type.IsValueType && type.Namespace == typeof(HashSet<>).Namespace:
                foreach (object? item in (IEnumerable)value)
                {
                    digest = Hash.Mix(digest + Of(item, depth + 1));
                }

                return digest;
        }

        foreach (Leaf leaf in IsMachinery(type) ? [] : Shape.Of(type).Leaves)
        {
            // A queue's count of arrivals is not undone, since only their order matters.
            if (
                leaf.Field?.DeclaringType?.Name == typeof(Ranked<>).Name
                && Shape.NameOf(leaf.Field) == nameof(Ranked<>.Arrival)
            )
            {
                continue;
            }

            digest = leaf.Reference is null
                ? ValueDigest.AddBytes(
                    digest,
                    MemoryMarshal.CreateReadOnlySpan(ref Unsafe.Add(ref Shape.Data(value), leaf.Offset), leaf.Size)
                )
                : Hash.Mix(digest + Of(Shape.ReferenceAt(value, leaf.Offset), depth + 1));
        }

        return digest;
    }
}
