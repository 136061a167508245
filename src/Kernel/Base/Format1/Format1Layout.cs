using System.Collections;
using System.Reflection;
using Warpline.Serialization;
using Warpline.State;
using Warpline.Types;

namespace Warpline.Format1;

/// <summary>
/// One component class's state as format 1 stored it: the plain fields, the library's collections, then all other
/// references.
/// </summary>
internal sealed class Format1Layout
{
    private readonly Leaf[] plain;
    private readonly Leaf[] collections;
    private readonly Leaf[] references;

    public Format1Layout(Type type, Format1Types types, FieldRules rules)
    {
        List<Leaf> plainLeaves = [];
        List<Leaf> logged = [];
        List<Leaf> immutable = [];
        List<Leaf> mutable = [];
        foreach (IGrouping<FieldInfo, Leaf> leaves in Shape.Of(type).Leaves.GroupBy(leaf => leaf.Field!))
        {
            FieldInfo field = leaves.Key;
            if (
                StateLayout.IsConstant(field)
                || rules.IsExempt(field)
                || field.IsDefined(typeof(SinceFormat2Attribute))
            )
            {
                continue;
            }

            bool isImmutable = types.IsImmutable(field.FieldType);
            if (rules.IsAssignedOnce(field) && isImmutable)
            {
                continue;
            }

            if (
                rules.IsAssignedOnce(field)
                && StateCollection.ItemType(field.FieldType) is { } item
                && types.IsImmutable(item)
            )
            {
                types.Admit(item.MakeArrayType());
                logged.Add(leaves.Single());
                continue;
            }

            plainLeaves.AddRange(leaves.Where(leaf => leaf.Reference is null));
            foreach (Leaf leaf in leaves.Where(leaf => leaf.Reference is not null))
            {
                types.Admit(leaf.Reference!);
                (isImmutable ? immutable : mutable).Add(leaf);
            }
        }

        // A collection that another object might refer to was stored with the objects.
        foreach (Leaf leaf in logged.ToArray())
        {
            if (!mutable.Exists(other => types.CanReach(other.Reference!, leaf.Reference!)))
            {
                continue;
            }

            logged.Remove(leaf);
            mutable.Add(leaf);
        }

        plain = [.. plainLeaves];
        collections = [.. logged];
        references = [.. immutable, .. mutable];
    }

    /// <summary>What a checkpoint's signature held of this class.</summary>
    public string Signature => string.Join(' ', plain.Concat(collections).Concat(references).Select(Describe));

    public void Read(object component, ref ByteReader reader, Format1Codec codec)
    {
        foreach (Leaf leaf in plain)
        {
            reader.ReadRaw(leaf.Size).CopyTo(Shape.BytesAt(ref Shape.Data(component), leaf));
        }

        foreach (Leaf leaf in collections)
        {
            if (StateLayout.CollectionAt(component, leaf) is { } collection)
            {
                Read(collection, StateCollection.ItemType(leaf.Reference!)!, ref reader, codec);
            }
        }

        if (references.Length == 0)
        {
            return;
        }

        foreach ((Leaf leaf, object? value) in references.Zip(codec.Read(reader.ReadSpan<byte>())))
        {
            if (value is not null && !leaf.Reference!.IsInstanceOfType(value))
            {
                throw new InvalidDataException($"The saved value of {Shape.NameOf(leaf.Field!)} has the wrong type.");
            }

            Shape.ReferenceAt(component, leaf.Offset) = value;
        }
    }

    /// <summary>Hyperion reads an array of immutable collections back as an immutable collection of them.</summary>
    private static Array AsArray(object items) => items as Array ?? ((IEnumerable)items).Cast<object>().ToArray();

    private static string Describe(Leaf leaf)
    {
        object kind = leaf.Reference is null ? leaf.Size : TypeCatalog.Spell(leaf.Reference);
        return $"{Shape.NameOf(leaf.Field!)}:{kind}";
    }

    private static void Read(StateCollection collection, Type item, ref ByteReader reader, Format1Codec codec)
    {
        if (!Shape.ContainsReferences(item))
        {
            collection.ReadPlain(ref reader);
        }
        else
        {
            collection.Load(
                reader.Read<int>() == 0
                    ? Array.CreateInstance(item, 0)
                    : AsArray(codec.Read(reader.ReadSpan<byte>())[0]!)
            );
        }

        // Format 1 did not keep a priority queue's count of arrivals.
        collection.Extra = -1;
    }
}
