using System.Runtime.CompilerServices;
using Warpline.Types;

namespace Warpline.Events;

/// <summary>A small unmanaged value with its padding zeroed, or a boxed value's digest (A) and handle (C).</summary>
internal struct Payload
{
    public const int InlineBytes = 24;

    public ulong A;
    public ulong B;
    public ulong C;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsInline<T>() =>
        !RuntimeHelpers.IsReferenceOrContainsReferences<T>() && Unsafe.SizeOf<T>() <= InlineBytes;

    /// <summary>Packs a value. <paramref name="box"/> is null if it travels inline.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Payload Of<T>(T value, out object? box)
    {
        Payload payload = default;
        if (!IsInline<T>())
        {
            box = value ?? throw new ArgumentNullException(nameof(value), "A payload cannot be null.");
            payload.A = ValueDigest.Of(box);
            return payload;
        }

        box = null;
        if ((Fields<T>.Mask.A | Fields<T>.Mask.B | Fields<T>.Mask.C) == 0)
        {
            return payload;
        }

        Unsafe.As<Payload, T>(ref payload) = value;
        payload.A &= Fields<T>.Mask.A;
        payload.B &= Fields<T>.Mask.B;
        payload.C &= Fields<T>.Mask.C;
        return payload;
    }

    private static class Fields<T>
    {
        // Padding holds whatever was on the stack, and must not reach the fingerprint.
        public static readonly Payload Mask = Measure();

        private static unsafe Payload Measure()
        {
            Payload mask = default;
            var bytes = new Span<byte>(&mask, InlineBytes);
            foreach (Leaf leaf in Shape.Of(typeof(T)).Leaves)
            {
                bytes.Slice(leaf.Offset, leaf.Size).Fill(0xFF);
            }

            return mask;
        }
    }
}
