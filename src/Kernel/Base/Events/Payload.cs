using System.Diagnostics;
using System.Runtime.CompilerServices;
using Warpline.Types;

namespace Warpline.Events;

/// <summary>
/// What an event carries. A small unmanaged value lies here itself, with its padding zeroed. Any other is a
/// <em>box</em> in its LP's <see cref="BoxTable"/>. Then A is its digest, and B and C are the engine's own, and no part
/// of the fingerprint.
/// </summary>
internal struct Payload
{
    public const int InlineBytes = 24;

    public ulong A;
    public ulong B;
    public ulong C;

    private const uint LargePartsFlag = 1U << 31;

    /// <summary>
    /// Whether the box can change. A handler then gets a copy of it, or for a timer the value in its own state.
    /// </summary>
    public readonly bool IsMutable => (B & 1) != 0;

    /// <summary>
    /// Tells apart a speculative message from one with the same digest that replaces it after a rollback. They may
    /// still differ, in an object's identity or a dictionary's free places, so an anti-message must meet its very own
    /// twin.
    /// </summary>
    public ulong SendNumber
    {
        readonly get => B >> 1;
        set => B = (value << 1) | (B & 1);
    }

    /// <summary>The box's place in a table or a batch, from 1; or 0 if the event does not hold it.</summary>
    public int Handle
    {
        readonly get => (int)C;
        set => C = (C & ~(ulong)uint.MaxValue) | (uint)value;
    }

    /// <summary>About how much memory the box takes, unless it <see cref="HasLargeParts"/>.</summary>
    public readonly int Bytes => (int)((uint)(C >> 32) & ~LargePartsFlag);

    /// <summary>Whether the box is a large value, whose parts other events may share.</summary>
    public readonly bool HasLargeParts => ((uint)(C >> 32) & LargePartsFlag) != 0;

    public static Payload OfBox(ulong digest, long bytes, bool isMutable) =>
        new()
        {
            A = digest,
            B = isMutable ? 1UL : 0,
            C = (ulong)Math.Min(bytes, int.MaxValue) << 32,
        };

    public static Payload OfLargeValue(ulong digest) => new() { A = digest, C = (ulong)LargePartsFlag << 32 };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsInline<T>() =>
        !RuntimeHelpers.IsReferenceOrContainsReferences<T>() && Unsafe.SizeOf<T>() <= InlineBytes;

    /// <summary>Packs a value that travels inline.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Payload Of<T>(T value)
    {
        Debug.Assert(IsInline<T>(), "The value fits, and holds no reference.");
        Payload payload = default;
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
