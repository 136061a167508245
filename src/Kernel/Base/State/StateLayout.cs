using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Serialization;
using Warpline.Types;

namespace Warpline.State;

/// <summary>
/// How one component type's fields are saved. Plain bytes are copied, references to immutable values are kept,
/// the library's collections log their own changes, and anything else is <em>opaque</em>: Hyperion copies it.
/// </summary>
internal sealed class StateLayout
{
    private readonly Type type;

    /// <param name="type">The component's class.</param>
    /// <param name="catalog">Judges the fields' types, and admits them for serialisation.</param>
    /// <param name="constants">The captured constructor parameters that are never assigned.</param>
    /// <param name="isExempt">Whether a field is no part of the state, whatever its type.</param>
    /// <param name="neverRollsBack">
    /// Whether a field that cannot be copied only rules out checkpoints, and is no error.
    /// </param>
    public StateLayout(
        Type type,
        TypeCatalog catalog,
        IReadOnlySet<(Type Declaring, string Field)> constants,
        Func<FieldInfo, bool> isExempt,
        bool neverRollsBack
    )
    {
        this.type = type;
        List<Leaf> plain = [];
        List<Leaf> references = [];
        List<Leaf> collections = [];
        List<Leaf> opaque = [];
        foreach (IGrouping<FieldInfo, Leaf> leaves in Shape.Of(type).Leaves.GroupBy(leaf => leaf.Field!))
        {
            FieldInfo field = leaves.Key;
            if (IsConstant(field) || isExempt(field))
            {
                continue;
            }

            bool assignedOnce = field.IsInitOnly || constants.Contains((field.DeclaringType!, field.Name));
            bool immutable = catalog.IsImmutable(field.FieldType);
            if (assignedOnce && immutable)
            {
                continue;
            }

            if (
                neverRollsBack
                && leaves
                    .Select(leaf =>
                        leaf.Reference
                        ?? (field.FieldType.IsPointer || field.FieldType == typeof(nint) ? field.FieldType : null)
                    )
                    .Any(held => held is not null && catalog.Admit(held) is not null)
            )
            {
                Unsaveable ??= $"the field {Describe(field)} cannot be copied";
                continue;
            }

            if (assignedOnce && StateCollection.ItemType(field.FieldType) is { } item && catalog.IsImmutable(item))
            {
                if (ContainsReferences(item))
                {
                    Admit(field, item.MakeArrayType(), catalog);
                }

                collections.Add(leaves.Single());
                continue;
            }

            if (field.FieldType.IsPointer || field.FieldType == typeof(nint))
            {
                Admit(field, field.FieldType, catalog);
            }

            foreach (Leaf leaf in leaves)
            {
                if (leaf.Reference is not null)
                {
                    Admit(field, leaf.Reference, catalog);
                }

                (
                    leaf.Reference is null ? plain
                    : immutable ? references
                    : opaque
                ).Add(leaf);
            }
        }

        // A copied object may refer to one of the component's own collections, and must still do so when restored.
        foreach (Leaf leaf in collections.ToArray())
        {
            if (!opaque.Any(other => catalog.CanReach(other.Reference!, leaf.Reference!)))
            {
                continue;
            }

            collections.Remove(leaf);
            opaque.Add(leaf);
        }

        Plain = [.. plain];
        References = [.. references];
        Collections = [.. collections];
        Opaque = [.. opaque];
        Timers = [.. plain.Concat(references).Where(leaf => IsGenerated(leaf.Field!))];
        if (plain.Count == 0)
        {
            return;
        }

        FirstWord = plain.Min(leaf => leaf.Offset) / 8;
        Words = ((plain.Max(leaf => leaf.Offset + leaf.Size) + 7) / 8) - FirstWord;
    }

    public Leaf[] Plain { get; }

    public Leaf[] References { get; }

    public Leaf[] Collections { get; }

    public Leaf[] Opaque { get; }

    /// <summary>The state of single timers, which the engine saves also where reverse handlers undo the rest.</summary>
    public Leaf[] Timers { get; }

    public IEnumerable<Leaf> Saved => Plain.Concat(Collections).Concat(References).Concat(Opaque);

    /// <summary>What a conservative component holds that no checkpoint could, if anything.</summary>
    public string? Unsaveable { get; }

    /// <summary>
    /// The aligned words that cover the plain fields. Saving copies them all; restoring writes only the fields.
    /// </summary>
    public int FirstWord { get; }

    public int Words { get; }

    /// <summary>The saved fields' names and sizes, by which a checkpoint knows that it fits this code.</summary>
    public string Signature =>
        string.Join(
            ' ',
            Saved.Select(leaf =>
                $"{Shape.NameOf(leaf.Field!)}:{(leaf.Reference is null ? leaf.Size : TypeCatalog.Spell(leaf.Reference))}"
            )
        );

    /// <summary>
    /// Whether a field, or the constructor parameter that it captures, is marked <see cref="ConstantAttribute"/>.
    /// </summary>
    public static bool IsConstant(FieldInfo field) =>
        field.IsDefined(typeof(ConstantAttribute))
        || (
            field.Name.EndsWith(">P", StringComparison.Ordinal)
            && field
                .DeclaringType!.GetConstructors(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic)
                .SelectMany(constructor => constructor.GetParameters())
                .Any(parameter =>
                    parameter.Name == Shape.NameOf(field) && parameter.IsDefined(typeof(ConstantAttribute))
                )
        );

    public static bool IsGenerated(FieldInfo field) => field.Name.StartsWith("__", StringComparison.Ordinal);

    public static StateCollection? CollectionAt(object component, in Leaf leaf) =>
        Unsafe.As<StateCollection>(Shape.ReferenceAt(component, leaf.Offset));

    public static Span<byte> BytesAt(object component, in Leaf leaf) =>
        MemoryMarshal.CreateSpan(ref Unsafe.Add(ref Shape.Data(component), leaf.Offset), leaf.Size);

    /// <summary>Puts back the plain fields from a copy of <see cref="Words"/>.</summary>
    public void RestorePlain(object component, ReadOnlySpan<ulong> words)
    {
        ReadOnlySpan<byte> saved = MemoryMarshal.AsBytes(words);
        foreach (ref readonly Leaf leaf in Plain.AsSpan())
        {
            saved.Slice(leaf.Offset - (8 * FirstWord), leaf.Size).CopyTo(BytesAt(component, leaf));
        }
    }

    /// <summary>Undoes the changes to the component's collections from a record of the history on.</summary>
    public void UndoCollections(object component, long record)
    {
        foreach (ref readonly Leaf leaf in Collections.AsSpan())
        {
            CollectionAt(component, leaf)?.Undo(record);
        }
    }

    /// <summary>
    /// Writes the whole state, field by field, so that the bytes do not depend on the runtime's layout.
    /// </summary>
    public void Write(object component, ByteWriter writer, ObjectCodec codec)
    {
        foreach (ref readonly Leaf leaf in Plain.AsSpan())
        {
            writer.WriteRaw(BytesAt(component, leaf));
        }

        foreach (ref readonly Leaf leaf in Collections.AsSpan())
        {
            CollectionAt(component, leaf)?.Write(writer, codec);
        }

        if (References.Length + Opaque.Length > 0)
        {
            writer.WriteSpan<byte>(
                codec.Write([.. References.Concat(Opaque).Select(leaf => Shape.ReferenceAt(component, leaf.Offset))])
            );
        }
    }

    public void Read(object component, ref ByteReader reader, ObjectCodec codec)
    {
        foreach (ref readonly Leaf leaf in Plain.AsSpan())
        {
            reader.ReadRaw(leaf.Size).CopyTo(BytesAt(component, leaf));
        }

        foreach (ref readonly Leaf leaf in Collections.AsSpan())
        {
            CollectionAt(component, leaf)?.Read(ref reader, codec);
        }

        if (References.Length + Opaque.Length == 0)
        {
            return;
        }

        foreach ((Leaf leaf, object? value) in References.Concat(Opaque).Zip(codec.Read(reader.ReadSpan<byte>())))
        {
            if (value is not null && !leaf.Reference!.IsInstanceOfType(value))
            {
                throw new InvalidDataException($"The saved value of {Describe(leaf.Field!)} has the wrong type.");
            }

            Shape.ReferenceAt(component, leaf.Offset) = value;
        }
    }

    public string Describe(FieldInfo field) => $"{TypeCatalog.Spell(type)}.{Shape.NameOf(field)}";

    public static bool ContainsReferences(Type type) =>
        !type.IsValueType || Shape.Of(type).Leaves.Any(leaf => leaf.Reference is not null);

    private void Admit(FieldInfo field, Type held, TypeCatalog catalog)
    {
        if (catalog.Admit(held) is { } reason)
        {
            throw new ModelException(
                $"The field {Describe(field)} cannot be restored exactly: {reason}. "
                    + $"If nothing in it changes during a run, mark it [Constant]."
            );
        }
    }
}
