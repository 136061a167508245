using System.Collections;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using Warpline.Types;

namespace Warpline.Graphs;

/// <summary>An object that another refers to, with what the reference's place says of it.</summary>
/// <param name="Value">The object, or null.</param>
/// <param name="IsImmutable">Nothing that can be reached through it changes, whatever its type says.</param>
/// <param name="IsFrozen">The object itself does not change, whatever its type says.</param>
internal readonly record struct Child(object? Value, bool IsImmutable = false, bool IsFrozen = false);

/// <summary>
/// Reads one object as its user sees it: a digest of its plain data, and the objects that it refers to, in an order
/// that is the same in every process. A collection is read as its items, so neither its spare room, nor its hash codes,
/// nor the private fields of one version of .NET show.
/// </summary>
internal sealed class Contents : ITypeAttachment<Contents>
{
    /// <summary>The keys of a hash table are put in order by digests that look this many references deep.</summary>
    private const int KeyDepth = 6;

    private readonly ObjectType type;
    private readonly Layout fields;
    private readonly ItemReader? items;

    private Contents(ObjectType type, TypeCatalog catalog)
    {
        this.type = type;
        fields = type.Layout;
        Type known = PlatformTypes.BaseOf(type.Type);
        if (type.Kind != ObjectKind.Fields)
        {
            return;
        }

        if (ItemTypeOf(known) is { } item)
        {
            items = (ItemReader)
                Activator.CreateInstance(
                    typeof(ItemReader<>).MakeGenericType(item),
                    catalog,
                    PlatformTypes.IsHashOrdered(known)
                )!;

            // A subclass of a collection may have fields of its own.
            Leaf[] own = Array.FindAll(fields.Leaves, leaf => !leaf.Field!.DeclaringType!.IsAssignableFrom(known));
            fields = new Layout(own, fields.Size, catalog);
        }
    }

    public static Contents For(ObjectType type, TypeCatalog catalog) => new(type, catalog);

    /// <summary>Reads an object of this type.</summary>
    /// <param name="value">The object.</param>
    /// <param name="children">Gets the objects that it refers to, after those that the list has.</param>
    /// <param name="bytes">About how much memory it takes, without its children.</param>
    /// <returns>A digest of its type and its plain data.</returns>
    public ulong Read(object value, List<Child> children, out long bytes) => Read(value, children, KeyDepth, out bytes);

    private static Type? ItemTypeOf(Type known)
    {
        bool isCollection =
            known.IsAssignableTo(typeof(IUndoableCollection))
            || known.Namespace?.StartsWith("System.Collections", StringComparison.Ordinal) == true;
        if (
            !isCollection
            || known.IsValueType
            || !known.IsAssignableTo(typeof(IEnumerable))
            || known == typeof(BitArray)
        )
        {
            return null;
        }

        Type? sequence = Array.Find(known.GetInterfaces(), face =>
            face.IsGenericType && face.GetGenericTypeDefinition() == typeof(IEnumerable<>)
        );
        return sequence?.GenericTypeArguments[0]
            ?? (known.IsAssignableTo(typeof(IDictionary)) ? typeof(DictionaryEntry) : typeof(object));
    }

    private static ulong ReadLeaves(ulong digest, ref byte data, Layout layout, List<Child> children)
    {
        foreach (Leaf leaf in layout.Plain)
        {
            digest = Digests.AddBytes(digest, Shape.BytesAt(ref data, leaf));
        }

        foreach (Slot slot in layout.References)
        {
            children.Add(new Child(Shape.ReferenceAt(ref data, slot.Offset), slot.IsImmutable, slot.IsFrozen));
        }

        return digest;
    }

    private static ulong DigestOfKey(object? key, TypeCatalog catalog, int depth)
    {
        if (key is null || depth == 0)
        {
            return 0;
        }

        List<Child> children = [];
        ulong digest = catalog.TypeOf(key).Attachment<Contents>(catalog).Read(key, children, depth - 1, out _);
        return children.Aggregate(digest, (sum, child) =>
            Digests.AddWord(sum, DigestOfKey(child.Value, catalog, depth - 1))
        );
    }

    private ulong Read(object value, List<Child> children, int keyDepth, out long bytes)
    {
        bytes = ObjectType.HeaderBytes + type.Layout.Size;
        ulong digest = type.NameDigest;
        switch (type.Kind)
        {
            case ObjectKind.String:
                bytes += (long)((string)value).Length * sizeof(char);
                return Digests.AddText(digest, (string)value);
            case ObjectKind.Array:
                bytes += (long)((Array)value).Length * fields.Size;
                return ReadArray(digest, (Array)value, children);
            case ObjectKind.Delegate:
                // The names of lambdas are the compiler's, and may differ between builds, so only the targets count.
                foreach (Delegate one in Delegate.EnumerateInvocationList((Delegate)value))
                {
                    children.Add(new Child(one.Target));
                }

                return digest;
            case ObjectKind.Type:
                return Digests.AddText(0, TypeCatalog.Spell((Type)value));
        }

        // These have buffers and caches that their text does not depend on.
        if (value is StringBuilder or Uri or System.Net.IPAddress)
        {
            return Digests.AddText(digest, value.ToString()!);
        }

        if (items is not null)
        {
            // Which class stands behind a frozen collection is up to .NET.
            digest = items.Read(0, value, children, keyDepth, ref bytes);
        }

        return ReadLeaves(digest, ref Shape.Data(value), fields, children);
    }

    private ulong ReadArray(ulong digest, Array array, List<Child> children)
    {
        for (int dimension = 0; dimension < array.Rank; dimension++)
        {
            digest = Digests.AddLength(digest, array.GetLength(dimension));
        }

        if (fields.IsDense && (long)array.Length * fields.Size <= int.MaxValue)
        {
            return Digests.AddBytes(
                digest,
                MemoryMarshal.CreateReadOnlySpan(
                    ref MemoryMarshal.GetArrayDataReference(array),
                    array.Length * fields.Size
                )
            );
        }

        for (int i = 0; i < array.Length; i++)
        {
            digest = ReadLeaves(digest, ref Shape.ElementAt(array, i, fields.Size), fields, children);
        }

        return digest;
    }

    private abstract class ItemReader
    {
        public abstract ulong Read(ulong digest, object collection, List<Child> children, int keyDepth, ref long bytes);
    }

    private sealed class ItemReader<T>(TypeCatalog catalog, bool isHashOrdered) : ItemReader
    {
        private readonly Layout item = new(Shape.OfVariable(typeof(T)), Unsafe.SizeOf<T>(), catalog);
        private readonly PropertyInfo? key = typeof(T).Name is "KeyValuePair`2" or nameof(DictionaryEntry)
            ? typeof(T).GetProperty("Key")
            : null;

        public override ulong Read(ulong digest, object collection, List<Child> children, int keyDepth, ref long bytes)
        {
            Span<T> all = collection is List<T> list ? CollectionsMarshal.AsSpan(list) : InOrder(collection, keyDepth);
            bytes += ObjectType.HeaderBytes + ((long)all.Length * item.Size);
            digest = Digests.AddLength(digest, all.Length);
            ref byte first = ref Unsafe.As<T, byte>(ref MemoryMarshal.GetReference(all));
            if (item.IsDense)
            {
                return Digests.AddBytes(
                    digest,
                    MemoryMarshal.CreateReadOnlySpan(ref first, checked(all.Length * item.Size))
                );
            }

            foreach (ref T one in all)
            {
                digest = ReadLeaves(digest, ref Unsafe.As<T, byte>(ref one), item, children);
            }

            return digest;
        }

        private T[] InOrder(object collection, int keyDepth)
        {
            IEnumerable<T> all = ((IEnumerable)collection).Cast<T>();
            return
            [
                .. isHashOrdered
                    ? all.OrderBy(one => DigestOfKey(key is null ? one : key.GetValue(one), catalog, keyDepth))
                    : all,
            ];
        }
    }
}
