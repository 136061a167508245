using System.Collections.Immutable;
using System.Reflection;
using System.Runtime.CompilerServices;
using Warpline.Randomness;

namespace Warpline.Types;

internal enum ObjectKind : byte
{
    /// <summary>A class or a boxed struct, which is all in its fields.</summary>
    Fields,
    String,
    Array,
    Delegate,

    /// <summary>An instance of <see cref="System.Type"/>.</summary>
    Type,
    Component,
}

/// <summary>One reference in an object or an array element.</summary>
/// <param name="Leaf">Where it is.</param>
/// <param name="IsImmutable">Whether nothing that can be reached through it ever changes.</param>
/// <param name="IsFrozen">
/// Whether the object that it refers to never changes, whatever that one refers to. This is so for the array in an
/// <see cref="ImmutableArray{T}"/>.
/// </param>
internal sealed record Slot(Leaf Leaf, bool IsImmutable, bool IsFrozen)
{
    public int Offset { get; } = Leaf.Offset;

    public Type Declared => Leaf.Reference!;
}

/// <summary>
/// The leaves of an object or of an array element, with what the catalog has judged of each reference.
/// </summary>
internal sealed class Layout
{
    public Layout(Leaf[] leaves, int size, TypeCatalog catalog)
    {
        Leaves = leaves;
        Size = size;
        Plain = Array.FindAll(leaves, leaf => leaf.Reference is null);
        References = [.. leaves.Where(leaf => leaf.Reference is not null).Select(catalog.SlotOf)];
        Mutable = Array.FindAll(References, slot => !slot.IsImmutable);
        IsDense = References.Length == 0 && Plain.Sum(leaf => leaf.Size) == size;
    }

    /// <summary>All of them, in declaration order.</summary>
    public Leaf[] Leaves { get; }

    /// <summary>The bytes that they span. For an array element, the distance from one to the next.</summary>
    public int Size { get; }

    public Leaf[] Plain { get; }

    public Slot[] References { get; }

    /// <summary>The references through which something that changes may be reached.</summary>
    public Slot[] Mutable { get; }

    /// <summary>Whether it is all plain bytes, with no padding.</summary>
    public bool IsDense { get; }
}

/// <summary>
/// All that the engine needs to know of the objects of exactly one type, to copy, digest and store them.
/// </summary>
internal sealed class ObjectType
{
    /// <summary>The header of every object, which counts towards the memory that it takes.</summary>
    public const int HeaderBytes = 16;

    private readonly Lazy<(FieldInfo Field, object Value)[]> staticInstances;
    private object?[] attachments = [];

    public ObjectType(Type type, TypeCatalog catalog)
    {
        Type = type;
        NameDigest = Hash.Text(type.Name);
        Kind = KindOf(type);
        WhyUnsupported = Unsupported.Reason(type) ?? AddressIn(type, Kind);
        IsImmutable = catalog.AreInstancesImmutable(type);
        IsUndoable = type.IsAssignableTo(typeof(IUndoableCollection));
        IsSelfSaving = type.IsAssignableTo(typeof(ISelfSaving));
        bool isReadOnly = Kind == ObjectKind.Fields && Shape.FieldsOf(type).All(field => field.IsInitOnly);
        HasFixedFields =
            IsImmutable || isReadOnly || Kind == ObjectKind.Delegate || PlatformTypes.IsImmutableCollection(type);
        if (Kind == ObjectKind.Array)
        {
            Type element = type.GetElementType()!;
            Layout = new Layout(Shape.OfVariable(element), Shape.SizeOf(element), catalog);
        }
        else
        {
            Leaf[] leaves = Kind == ObjectKind.Fields && WhyUnsupported is null ? Shape.Of(type).Leaves : [];
            Layout = new Layout(leaves, leaves.Select(leaf => leaf.Offset + leaf.Size).DefaultIfEmpty().Max(), catalog);
        }

        staticInstances = new(FindStaticInstances);
    }

    public Type Type { get; }

    /// <summary>A digest of the type's simple name.</summary>
    public ulong NameDigest { get; }

    public ObjectKind Kind { get; }

    /// <summary>Why its instances cannot be restored exactly, or null.</summary>
    public string? WhyUnsupported { get; }

    /// <summary>Whether an instance, and all that it can reach, never changes.</summary>
    public bool IsImmutable { get; }

    /// <summary>Whether an instance's own fields never change, though what they refer to may.</summary>
    public bool HasFixedFields { get; }

    /// <summary>Whether it is one of the collections that log their own changes.</summary>
    public bool IsUndoable { get; }

    /// <summary>Whether it is an <see cref="ISelfSaving"/>.</summary>
    public bool IsSelfSaving { get; }

    /// <summary>The fields of an object, or of each element of an array.</summary>
    public Layout Layout { get; }

    /// <summary>
    /// The instances that the type itself, a base class or an enclosing class keeps in read-only static fields, such as
    /// a default comparer or the empty node of a tree. They are known by their identity, so they are never copied.
    /// </summary>
    public (FieldInfo Field, object Value)[] StaticInstances => staticInstances.Value;

    /// <summary>The static field that holds an instance, if it is one of <see cref="StaticInstances"/>.</summary>
    public FieldInfo? StaticFieldOf(object instance)
    {
        foreach ((FieldInfo field, object value) in StaticInstances)
        {
            if (value == instance)
            {
                return field;
            }
        }

        return null;
    }

    /// <summary>
    /// What a higher floor has worked out for this type, made at first use. Each type of attachment has one place.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T Attachment<T>(TypeCatalog catalog)
        where T : class, ITypeAttachment<T>
    {
        object?[] known = attachments;
        return (uint)AttachmentPlace<T>.Index < (uint)known.Length && known[AttachmentPlace<T>.Index] is { } found
            ? Unsafe.As<T>(found)
            : Attach<T>(catalog);
    }

    private static ObjectKind KindOf(Type type) =>
        type switch
        {
            _ when type == typeof(string) => ObjectKind.String,
            { IsArray: true } => ObjectKind.Array,
            _ when type.IsAssignableTo(typeof(Delegate)) => ObjectKind.Delegate,
            _ when type.IsAssignableTo(typeof(Type)) => ObjectKind.Type,
            _ when type.IsAssignableTo(typeof(IStateOwner)) => ObjectKind.Component,
            _ => ObjectKind.Fields,
        };

    private static string? AddressIn(Type type, ObjectKind kind)
    {
        IEnumerable<Type> held = kind switch
        {
            ObjectKind.Array => [type.GetElementType()!],
            ObjectKind.Fields when !type.IsPrimitive => Shape.FieldsOf(type).Select(field => field.FieldType),
            _ => [],
        };
        bool hasAddress = held.Any(part =>
            Unsupported.IsAddress(part) || (part.IsValueType && AddressIn(part, kind: ObjectKind.Fields) is not null)
        );
        return hasAddress ? $"{TypeCatalog.Spell(type)} holds an address of something outside the simulation" : null;
    }

    private static IEnumerable<Type> Relatives(Type type)
    {
        for (Type? level = type; level is not null && level != typeof(object); level = level.BaseType)
        {
            yield return level;

            // A class that is nested in a generic one begins with that one's type arguments.
            if (level.DeclaringType is { } outer)
            {
                yield return outer.IsGenericTypeDefinition
                    ? outer.MakeGenericType(level.GenericTypeArguments[..outer.GetGenericArguments().Length])
                    : outer;
            }
        }
    }

    private T Attach<T>(TypeCatalog catalog)
        where T : class, ITypeAttachment<T>
    {
        // Two threads may each make one. They are alike, and one that is lost is only made again.
        T made = T.For(this, catalog);
        object?[] known = attachments;
        object?[] more = new object?[Math.Max(known.Length, AttachmentPlace<T>.Index + 1)];
        known.CopyTo(more, 0);
        more[AttachmentPlace<T>.Index] = made;
        attachments = more;
        return made;
    }

    private (FieldInfo, object)[] FindStaticInstances()
    {
        if (Kind != ObjectKind.Fields || Type.IsValueType)
        {
            return [];
        }

        return
        [
            .. from relative in Relatives(Type).Distinct()
            from field in relative.GetFields(
                BindingFlags.Static | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly
            )
            where field.IsInitOnly && field.FieldType != typeof(object) && field.FieldType.IsAssignableFrom(Type)
            let value = field.GetValue(null)
            where value?.GetType() == Type
            select (field, value),
        ];
    }
}

/// <summary>
/// Something that is worked out once for each <see cref="ObjectType"/>, and found again with no lookup.
/// </summary>
internal interface ITypeAttachment<TSelf>
{
    static abstract TSelf For(ObjectType type, TypeCatalog catalog);
}

file static class AttachmentPlaces
{
    public static int Count;
}

file static class AttachmentPlace<T>
{
    public static readonly int Index = Interlocked.Increment(ref AttachmentPlaces.Count) - 1;
}
