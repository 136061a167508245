using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Randomness;

namespace Warpline.Events;

[Flags]
internal enum EventFlags : byte
{
    None = 0,

    /// <summary>Annihilates its twin. Rollback, timer cancellation and retraction all work this way.</summary>
    Anti = 1,

    /// <summary>The payload is an object: the event holds its digest and a handle.</summary>
    Boxed = 2,

    /// <summary>The sender kept a handle, so the model may yet take this message back.</summary>
    Retractable = 4,
}

/// <summary>
/// One cache line, with no references. The total order is (time, depth, priority, send time, sender, ordinal),
/// where the ordinal counts the sender's messages at that send time. A timer has its number, made negative,
/// for a send time and its index for an ordinal, so its key does not depend on who set it, or when.
/// </summary>
[StructLayout(LayoutKind.Sequential, Size = Size)]
internal struct Event
{
    public const int Size = 64;

    public double Time;
    public double SendTime;
    public uint Rank;
    public int Sender;
    public uint Ordinal;
    public int Target;
    public int Index;
    public byte Port;
    public EventFlags Flags;

    /// <summary>
    /// Sixteen bits that belong to the protocol, and are no part of the event's identity. A protocol that uses them
    /// gives them a name of its own: a message's slack under lookback, or its superstep under BSP Time Warp.
    /// </summary>
    public ushort ProtocolTag;

    public Payload Payload;

    public readonly Stamp Stamp => new(Time, Rank);

    public readonly bool IsAnti => (Flags & EventFlags.Anti) != 0;

    public readonly bool IsBoxed => (Flags & EventFlags.Boxed) != 0;

    public readonly bool IsTimer => SendTime < 0;

    /// <summary>A timer's stand-in for a send time. A port is a byte, so this is always negative.</summary>
    public static double TimerSendTime(int port) => port - 256;

    /// <summary>
    /// Copies an event a word at a time, for a copy that is read at once. One wide store to a place that is not aligned
    /// spans two cache lines, and a load of its second part must then wait until all that came before has finished.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void CopyWords(in Event from, ref Event to)
    {
        ref ulong source = ref Unsafe.As<Event, ulong>(ref Unsafe.AsRef(in from));
        ref ulong target = ref Unsafe.As<Event, ulong>(ref to);
        target = source;
        Unsafe.Add(ref target, 1) = Unsafe.Add(ref source, 1);
        Unsafe.Add(ref target, 2) = Unsafe.Add(ref source, 2);
        Unsafe.Add(ref target, 3) = Unsafe.Add(ref source, 3);
        Unsafe.Add(ref target, 4) = Unsafe.Add(ref source, 4);
        Unsafe.Add(ref target, 5) = Unsafe.Add(ref source, 5);
        Unsafe.Add(ref target, 6) = Unsafe.Add(ref source, 6);
        Unsafe.Add(ref target, 7) = Unsafe.Add(ref source, 7);
    }

    public static int CompareKeys(in Event a, in Event b)
    {
        if (a.Time != b.Time)
        {
            return a.Time < b.Time ? -1 : 1;
        }

        if (a.Rank != b.Rank)
        {
            return a.Rank < b.Rank ? -1 : 1;
        }

        if (a.SendTime != b.SendTime)
        {
            return a.SendTime < b.SendTime ? -1 : 1;
        }

        if (a.Sender != b.Sender)
        {
            return a.Sender < b.Sender ? -1 : 1;
        }

        // A timer's ordinal is its index, which may be negative.
        return ((int)a.Ordinal).CompareTo((int)b.Ordinal);
    }

    /// <summary>Queue order: by key, an anti-message first, so that a popped message has no twin left behind.</summary>
    public static bool Precedes(in Event a, in Event b)
    {
        int order = CompareKeys(a, b);
        return order != 0 ? order < 0 : a.IsAnti && !b.IsAnti;
    }

    /// <summary>
    /// Whether two events are the same message, apart from their signs. Equal keys do not show that: an event that runs
    /// again after a rollback may send another message under the same key.
    /// </summary>
    public static bool AreTwins(in Event a, in Event b) => a.Payload.B == b.Payload.B && AreAlike(a, b);

    /// <summary>
    /// Like <see cref="AreTwins"/>, but two sendings of a box with the same digest count as the same message.
    /// </summary>
    public static bool AreAlike(in Event a, in Event b) =>
        CompareKeys(a, b) == 0
        && a.Target == b.Target
        && a.Port == b.Port
        && a.Index == b.Index
        && ((a.Flags ^ b.Flags) & ~EventFlags.Anti) == 0
        && a.Payload.A == b.Payload.A
        && (a.IsBoxed || (a.Payload.B == b.Payload.B && a.Payload.C == b.Payload.C));

    /// <summary>This event without what only its LP and its epoch can use, as a checkpoint keeps it.</summary>
    public readonly Event ForStorage()
    {
        Event stored = this;
        stored.ProtocolTag = 0;
        if (IsBoxed)
        {
            stored.Payload.SendNumber = 0;
            stored.Payload.Handle = 0;
        }

        return stored;
    }

    /// <summary>
    /// This event's term in the fingerprint. Terms are added, so placement and order of commit do not matter.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly ulong Digest()
    {
        ulong where = Hash.Pair(BitConverter.DoubleToUInt64Bits(Time), (uint)Target | ((ulong)Port << 32));
        ulong second = Payload.B;
        ulong third = Payload.C;
        if (IsBoxed)
        {
            second = 0;
            third = 0;
        }

        ulong what = Hash.Pair(Payload.A, second) + (Hash.Pair((uint)Index, third) * 3);
        return Hash.Pair(where, what);
    }

    /// <summary>A digest of the key, from which the event's random numbers come.</summary>
    public readonly ulong KeyDigest()
    {
        ulong times = Hash.Pair(BitConverter.DoubleToUInt64Bits(Time), BitConverter.DoubleToUInt64Bits(SendTime));
        return Hash.Pair(times, Hash.Pair(Rank | ((ulong)Ordinal << 32), (uint)Sender | ((ulong)Target << 32)));
    }
}
