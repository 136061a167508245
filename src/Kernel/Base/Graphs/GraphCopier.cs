using System.Runtime.CompilerServices;
using Warpline.Types;

namespace Warpline.Graphs;

/// <summary>
/// Copies what can change in a message, so that its sender and its receiver share nothing that either could alter.
/// Values and anchors are not copied. Cycles, and objects that are reached twice, keep their shape. One LP reuses it.
/// </summary>
internal sealed class GraphCopier(ModelObjects objects, ValueTest values)
{
    private readonly TypeCatalog catalog = objects.Catalog;
    private readonly ObjectSet originals = new();
    private readonly List<(object Copy, ObjectType Type)> copies = [];

    /// <summary>A copy of a graph, or the root itself if nothing in it needs copying.</summary>
    /// <exception cref="UnsaveableException">Something in the graph cannot be copied.</exception>
    public object Copy(object root)
    {
        try
        {
            object copy = CopyOf(root, isFrozen: false)!;
            bool hasTables = false;
            for (int next = 0; next < copies.Count; next++)
            {
                hasTables |= Redirect(copies[next].Copy, copies[next].Type);
            }

            // Later objects are nearer to the leaves, and a key's hash code may depend on a table inside it.
            for (int next = copies.Count - 1; hasTables && next >= 0; next--)
            {
                if (NeedsRehash(copies[next].Type))
                {
                    copies[next].Type.Attachment<HashTables>(catalog).Rehash(copies[next].Copy);
                }
            }

            return copy;
        }
        finally
        {
            originals.Clear();
            copies.Clear();
            values.Forget();
        }
    }

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "MemberwiseClone")]
    private static extern object Clone(object original);

    private bool NeedsRehash(ObjectType type) =>
        type.Attachment<HashTables>(catalog) is { IsTable: true, HasImmutableKeys: false };

    /// <summary>
    /// An object's copy, whose references are still the original's; or the object itself, if it need not be copied.
    /// </summary>
    private object? CopyOf(object? original, bool isFrozen)
    {
        if (original is null)
        {
            return null;
        }

        ObjectType type = catalog.TypeOf(original);
        if (type.IsImmutable || original is Array { Length: 0 } || objects.IsShared(original, type))
        {
            return original;
        }

        int known = originals.IndexOf(original);
        if (known >= 0)
        {
            return copies[known].Copy;
        }

        if (type.Kind == ObjectKind.Component)
        {
            throw new UnsaveableException("it refers to a component, which can be reached only through ports");
        }

        if (type.WhyUnsupported is { } reason)
        {
            throw new UnsaveableException(reason);
        }

        if (
            (isFrozen || type.HasFixedFields) && values.TryDigest(new Child(original, IsFrozen: isFrozen), out _, out _)
        )
        {
            return original;
        }

        object copy = type.Kind == ObjectKind.Delegate ? CopyOf((Delegate)original) : Clone(original);
        if (type.IsUndoable)
        {
            Unsafe.As<IUndoableCollection>(copy).OnCloned();
        }

        originals.Add(original, out _);
        copies.Add((copy, type));
        return copy;
    }

    private Delegate CopyOf(Delegate original)
    {
        Delegate? all = null;
        foreach (Delegate one in Delegate.EnumerateInvocationList(original))
        {
            object? target = CopyOf(one.Target, isFrozen: false);
            all = Delegate.Combine(
                all,
                target == one.Target ? one : Delegate.CreateDelegate(one.GetType(), target, one.Method)
            );
        }

        return all!;
    }

    /// <summary>Makes a copy refer to copies. Returns whether it is a hash table that must then be repaired.</summary>
    private bool Redirect(object copy, ObjectType type)
    {
        Layout layout = type.Layout;
        if (layout.Mutable.Length == 0)
        {
            return false;
        }

        if (type.Kind != ObjectKind.Array)
        {
            Redirect(ref Shape.Data(copy), layout);
            return NeedsRehash(type);
        }

        var array = Unsafe.As<Array>(copy);
        for (int i = 0; i < array.Length; i++)
        {
            Redirect(ref Shape.ElementAt(array, i, layout.Size), layout);
        }

        return false;
    }

    private void Redirect(ref byte data, Layout layout)
    {
        foreach (Slot slot in layout.Mutable)
        {
            ref object? reference = ref Shape.ReferenceAt(ref data, slot.Offset);
            reference = CopyOf(reference, slot.IsFrozen);
        }
    }
}
