using System.Diagnostics;
using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Warpline.Types;

/// <summary>A run of plain bytes, or one reference, inside an object or struct.</summary>
/// <param name="Field">The outermost field that holds it; null when the type itself is the leaf.</param>
/// <param name="Offset">Bytes from the first field.</param>
/// <param name="Size">Bytes.</param>
/// <param name="Reference">The reference's declared type, or null for plain bytes.</param>
internal sealed record Leaf(FieldInfo? Field, int Offset, int Size, Type? Reference)
{
    /// <summary>For a reference, the structs that it lies in, the innermost first.</summary>
    public Type[] Structs { get; init; } = [];
}

/// <summary>
/// Where the runtime put every field of a type, in declaration order and with structs flattened. Working from the
/// real layout reaches what source code cannot name: captured constructor parameters, backing fields, and private
/// fields of base classes in other assemblies.
/// </summary>
internal sealed class Shape
{
    private const BindingFlags Declared =
        BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly;

    // Weak keys let an uploaded model's assemblies unload.
    private static readonly ConditionalWeakTable<Type, Shape> Known = [];

    private Shape(Type type)
    {
        List<Leaf> leaves = [];
        if (IsScalar(type))
        {
            leaves.Add(new Leaf(null, 0, SizeOf(type), null));
        }
        else
        {
            AddFields(type, leaves);
        }

        Leaves = [.. leaves];
    }

    private delegate nint OffsetProbe(object? instance, ref byte data);

    public Leaf[] Leaves { get; }

    public static Shape Of(Type type) => Known.GetValue(type, static unknown => new Shape(unknown));

    /// <summary>The leaves of a variable or an array element: those of a struct, or else the one reference.</summary>
    public static Leaf[] OfVariable(Type type) =>
        type.IsValueType || IsScalar(type) ? Of(type).Leaves : [new Leaf(null, 0, IntPtr.Size, type)];

    /// <summary>The first field of an object, or the contents of a box.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ref byte Data(object instance) => ref Unsafe.As<StrongBox<byte>>(instance).Value;

    /// <summary>The reference at a leaf's offset. A caller that writes must have checked the value's type.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ref object? ReferenceAt(object instance, int offset) => ref ReferenceAt(ref Data(instance), offset);

    /// <inheritdoc cref="ReferenceAt(object, int)"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ref object? ReferenceAt(ref byte data, int offset)
    {
        Debug.Assert(offset % IntPtr.Size == 0, "A reference is aligned.");
        return ref Unsafe.As<byte, object?>(ref Unsafe.Add(ref data, offset));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<byte> BytesAt(ref byte data, Leaf leaf)
    {
        Debug.Assert(leaf.Reference is null, "The collector must see every write of a reference.");
        return MemoryMarshal.CreateSpan(ref Unsafe.Add(ref data, leaf.Offset), leaf.Size);
    }

    /// <summary>The first byte of an array's element, counted over all its dimensions.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ref byte ElementAt(Array array, int index, int elementSize)
    {
        Debug.Assert((uint)index < (uint)array.Length, "The element is in the array.");
        return ref Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(array), (nint)index * elementSize);
    }

    public static int SizeOf(Type type) => type.IsValueType ? RuntimeHelpers.SizeOf(type.TypeHandle) : IntPtr.Size;

    public static bool ContainsReferences(Type type) =>
        Array.Exists(OfVariable(type), leaf => leaf.Reference is not null);

    /// <summary>Instance fields, a base class's first, without the engine's own.</summary>
    public static IEnumerable<FieldInfo> FieldsOf(Type type)
    {
        bool isComponentBase = type.BaseType == typeof(object) && type.IsAssignableTo(typeof(IStateOwner));
        if (type == typeof(object) || isComponentBase)
        {
            return [];
        }

        IEnumerable<FieldInfo> inherited = type.BaseType is { } parent && !type.IsValueType ? FieldsOf(parent) : [];
        IEnumerable<FieldInfo> own = type.GetFields(Declared)
            .Where(field => !field.IsDefined(typeof(Hyperion.IgnoreAttribute)) && !PlatformTypes.IsOfThrowing(field));
        return inherited.Concat(own.OrderBy(field => field.MetadataToken));
    }

    /// <summary>A field's name as its author wrote it, also for a property or a constructor parameter.</summary>
    public static string NameOf(FieldInfo field)
    {
        bool isGenerated = field.Name[0] == '<' && field.Name[1] != '>';
        return isGenerated ? field.Name[1..field.Name.IndexOf('>')] : field.Name.TrimStart('_');
    }

    public static bool IsInlineBuffer(Type type) =>
        type.IsDefined(typeof(InlineArrayAttribute)) || type.IsDefined(typeof(UnsafeValueTypeAttribute));

    /// <summary>
    /// Bytes from a type's first field to a given one. It asks the runtime, by taking the field's address.
    /// </summary>
    public static int OffsetOf(Type type, FieldInfo field)
    {
        var method = new DynamicMethod(
            "OffsetOf",
            typeof(nint),
            [typeof(object), typeof(byte).MakeByRefType()],
            restrictedSkipVisibility: true
        );
        ILGenerator il = method.GetILGenerator();
        if (type.IsValueType)
        {
            LocalBuilder value = il.DeclareLocal(type);
            il.Emit(OpCodes.Ldloca, value);
            il.Emit(OpCodes.Ldflda, field);
            il.Emit(OpCodes.Ldloca, value);
        }
        else
        {
            il.Emit(OpCodes.Ldarg_0);
            il.Emit(OpCodes.Ldflda, field);
            il.Emit(OpCodes.Ldarg_1);
        }

        il.Emit(OpCodes.Sub);
        il.Emit(OpCodes.Ret);
        object instance = type.IsValueType ? new StrongBox<byte>() : RuntimeHelpers.GetUninitializedObject(type);

        // No constructor has run, so a finalizer must not.
#pragma warning disable CA1816
        GC.SuppressFinalize(instance);
#pragma warning restore CA1816
        return (int)method.CreateDelegate<OffsetProbe>()(instance, ref Data(instance));
    }

    private static bool IsScalar(Type type) =>
        type.IsPrimitive || type.IsEnum || type.IsPointer || type.IsFunctionPointer;

    private static void AddFields(Type type, List<Leaf> leaves)
    {
        foreach (FieldInfo field in FieldsOf(type))
        {
            int offset = OffsetOf(type, field);
            int size = SizeOf(field.FieldType);
            Leaf[] inner = OfVariable(field.FieldType);
            int repeats = IsInlineBuffer(type) ? SizeOf(type) / size : 1;
            if (inner is [{ Reference: null } whole] && whole.Size == size)
            {
                leaves.Add(new Leaf(field, offset, size * repeats, null));
                continue;
            }

            for (int i = 0; i < repeats; i++)
            {
                foreach (Leaf leaf in inner)
                {
                    Type[] structs =
                        type.IsValueType && leaf.Reference is not null ? [.. leaf.Structs, type] : leaf.Structs;
                    leaves.Add(
                        leaf with
                        {
                            Field = field,
                            Offset = offset + (i * size) + leaf.Offset,
                            Structs = structs,
                        }
                    );
                }
            }
        }
    }
}
