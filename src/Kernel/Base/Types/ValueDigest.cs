using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Randomness;

namespace Warpline.Types;

/// <summary>
/// A digest of an immutable value's contents that is the same in every process, unlike its hash code.
/// </summary>
internal static class ValueDigest
{
    public const int MaxNesting = 200;

    public static ulong Of(object? value) => Add(0, value, 0);

    private static ulong Add(ulong digest, object? value, int depth)
    {
        if (depth > MaxNesting)
        {
            throw new InvalidOperationException(
                $"A payload is nested more than {MaxNesting} deep. Use an ImmutableArray instead of a chain."
            );
        }

        switch (value)
        {
            case null:
                return Hash.Mix(digest + 1);
            case string text:
                return AddBytes(Hash.Mix(digest + 2), MemoryMarshal.AsBytes(text.AsSpan()));
            case Array array:
                Type element = array.GetType().GetElementType()!;
                Leaf[] leaves = element.IsValueType
                    ? Shape.Of(element).Leaves
                    : [new Leaf(null, 0, IntPtr.Size, element)];
                int size = Shape.SizeOf(element);
                digest = Hash.Mix(digest + 3 + (ulong)array.Length);
                for (int i = 0; i < array.Length; i++)
                {
                    digest = AddLeaves(
                        digest,
                        ref Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(array), (nint)i * size),
                        leaves,
                        depth
                    );
                }

                return digest;
            default:
                Type type = value.GetType();
                return AddLeaves(
                    Hash.Mix(digest + Hash.Text(type.Name)),
                    ref Shape.Data(value),
                    Shape.Of(type).Leaves,
                    depth
                );
        }
    }

    private static ulong AddLeaves(ulong digest, ref byte data, Leaf[] leaves, int depth)
    {
        foreach (Leaf leaf in leaves)
        {
            ref byte at = ref Unsafe.Add(ref data, leaf.Offset);
            digest = leaf.Reference is null
                ? AddBytes(digest, MemoryMarshal.CreateReadOnlySpan(ref at, leaf.Size))
                : Add(digest, Unsafe.As<byte, object?>(ref at), depth + 1);
        }

        return digest;
    }

    public static ulong AddBytes(ulong digest, ReadOnlySpan<byte> bytes)
    {
        ulong last = (ulong)bytes.Length;
        for (; bytes.Length >= 8; bytes = bytes[8..])
        {
            digest = Hash.Mix(digest + Hash.Golden + BinaryPrimitives.ReadUInt64LittleEndian(bytes));
        }

        foreach (byte b in bytes)
        {
            last = (last << 8) | b;
        }

        return Hash.Mix(digest + Hash.Golden + last);
    }
}
