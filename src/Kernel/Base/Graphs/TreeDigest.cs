using System.Runtime.CompilerServices;
using Warpline.Randomness;
using Warpline.Types;

namespace Warpline.Graphs;

internal enum TreeOutcome
{
    Done,

    /// <summary>The value reaches an object that can change.</summary>
    Mutable,

    /// <summary>It is too large or too deep, or has a part that is not digested field by field.</summary>
    GaveUp,
}

/// <summary>
/// The digest of an immutable payload: one running digest, taken through every field of every object as if the value
/// were a tree. The fingerprints of released versions depend on it, so it must never change.
/// </summary>
/// <remarks>
/// What a part adds depends on all that came before it. So a part that is shared can be passed over only if the same
/// came before it the last time.
/// </remarks>
internal sealed class TreeDigest(ModelObjects objects)
{
    private const int MaxDepth = 200;

    /// <summary>Large parts are looked for in the cache down to this depth.</summary>
    private const int MaxCachedDepth = 4;

    private readonly TypeCatalog catalog = objects.Catalog;
    private ulong digest;
    private long bytesLeft;
    private bool usesCache;

    /// <summary>The digest of the last value for which <see cref="Take"/> was done.</summary>
    public ulong Digest => digest;

    /// <summary>About how much memory that value takes, if none of its parts is shared.</summary>
    public long Bytes { get; private set; }

    /// <summary>Whether objects of a type can have this digest: they hold no hash codes, caches or code.</summary>
    public static bool Supports(ObjectType type, TypeCatalog catalog) => type.Attachment<Support>(catalog).IsSupported;

    /// <summary>Digests a value.</summary>
    /// <param name="value">The value.</param>
    /// <param name="maxBytes">It gives up on a value that is larger.</param>
    /// <param name="cached">Whether to use and fill the cache of large values.</param>
    public TreeOutcome Take(in Child value, long maxBytes, bool cached = false)
    {
        digest = 0;
        bytesLeft = maxBytes;
        usesCache = cached;
        TreeOutcome outcome = Add(value.Value, value.IsImmutable, value.IsFrozen, 0);
        Bytes = maxBytes - bytesLeft;
        return outcome;
    }

    private TreeOutcome Add(object? value, bool isImmutable, bool isFrozen, int depth)
    {
        if (depth > MaxDepth)
        {
            return TreeOutcome.GaveUp;
        }

        if (value is null)
        {
            digest = Digests.AddNull(digest);
            return TreeOutcome.Done;
        }

        ObjectType type = catalog.TypeOf(value);
        isImmutable |= type.IsImmutable;
        if (!isImmutable && !isFrozen && !type.HasFixedFields)
        {
            return TreeOutcome.Mutable;
        }

        if (!Supports(type, catalog))
        {
            return TreeOutcome.GaveUp;
        }

        if (!usesCache || depth > MaxCachedDepth || !objects.LargeValues.TryGetValue(value, out ValueFacts? facts))
        {
            return AddObject(value, type, isImmutable, depth);
        }

        if (facts.LastTreeStep is { } step && step.Before == digest && step.Depth >= depth)
        {
            digest = step.After;
            return TreeOutcome.Done;
        }

        ulong before = digest;
        TreeOutcome outcome = AddObject(value, type, isImmutable, depth);
        if (outcome == TreeOutcome.Done)
        {
            facts.LastTreeStep = new TreeStep(before, digest, depth);
        }

        return outcome;
    }

    private TreeOutcome AddObject(object value, ObjectType type, bool isImmutable, int depth)
    {
        Layout layout = type.Layout;
        bytesLeft -=
            ObjectType.HeaderBytes
            + value switch
            {
                string text => (long)text.Length * sizeof(char),
                _ when type.Kind == ObjectKind.Array => (long)Unsafe.As<Array>(value).Length * layout.Size,
                _ => layout.Size,
            };
        if (bytesLeft < 0)
        {
            return TreeOutcome.GaveUp;
        }

        if (type.Kind == ObjectKind.String)
        {
            digest = Digests.AddText(digest, Unsafe.As<string>(value));
            return TreeOutcome.Done;
        }

        if (type.Kind != ObjectKind.Array)
        {
            digest = Hash.Mix(digest + type.NameDigest);
            return AddLeaves(ref Shape.Data(value), layout, isImmutable, depth);
        }

        var array = Unsafe.As<Array>(value);
        digest = Digests.AddLength(digest, array.Length);
        for (int i = 0; i < array.Length; i++)
        {
            TreeOutcome outcome = AddLeaves(ref Shape.ElementAt(array, i, layout.Size), layout, isImmutable, depth);
            if (outcome != TreeOutcome.Done)
            {
                return outcome;
            }
        }

        return TreeOutcome.Done;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private TreeOutcome AddLeaves(ref byte data, Layout layout, bool isImmutable, int depth)
    {
        int reference = 0;
        foreach (Leaf leaf in layout.Leaves)
        {
            if (leaf.Reference is null)
            {
                digest = Digests.AddBytes(digest, Shape.BytesAt(ref data, leaf));
                continue;
            }

            Slot slot = layout.References[reference++];
            TreeOutcome outcome = Add(
                Shape.ReferenceAt(ref data, leaf.Offset),
                isImmutable || slot.IsImmutable,
                slot.IsFrozen,
                depth + 1
            );
            if (outcome != TreeOutcome.Done)
            {
                return outcome;
            }
        }

        return TreeOutcome.Done;
    }

    private sealed record Support(bool IsSupported) : ITypeAttachment<Support>
    {
        private static readonly string[] NotByFields =
        [
            "Dictionary",
            "Set`",
            "Hashtable",
            "PriorityQueue",
            "LinkedList",
            "SortedList",
            "Uri",
            "IPAddress",
            "Regex",
        ];

        public static Support For(ObjectType type, TypeCatalog catalog)
        {
            if (
                type.WhyUnsupported is not null
                || type.Kind is ObjectKind.Delegate or ObjectKind.Type or ObjectKind.Component
            )
            {
                return new(false);
            }

            Type known = type.Type;
            if (known.IsArray || !PlatformTypes.Contains(known) || PlatformTypes.IsImmutableArray(known))
            {
                return new(true);
            }

            return new(
                !PlatformTypes.IsImmutableCollection(known)
                    && !Array.Exists(NotByFields, part => known.Name.Contains(part, StringComparison.Ordinal))
            );
        }
    }
}
