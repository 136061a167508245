using System.Runtime.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Rollback;

namespace Warpline.Protocols.Bsp;

/// <summary>
/// Marín's oracle: it counts the supersteps that an ideal protocol, which never rolled back, would need. Each component
/// has a superstep counter. A message carries its sender's, plus one if it crosses between LPs, and the receiver takes
/// the greater of that and its own.
/// </summary>
/// <remarks>
/// The counters are kept in the protocol tags of components and events, so they roll back by themselves. They have 16
/// bits and wrap around, so they are compared by how far they are below the greatest that has been seen.
/// </remarks>
internal sealed class Oracle : ICommitObserver
{
    /// <summary>A counter that seems further ahead than this is a very old one that has wrapped.</summary>
    private const int MaxLead = 1024;

    /// <summary>About this many records of each commit are looked at.</summary>
    private const int SampleSize = 64;

    private long greatest;

    /// <summary>The greatest counter among committed events.</summary>
    public long Supersteps { get; private set; }

    /// <summary>About how many events have been committed.</summary>
    public long Events { get; private set; }

    /// <summary>
    /// The sum of the delays of the events that those caused. By Little's law, it gives the size of the event list.
    /// </summary>
    public double Delays { get; private set; }

    /// <summary>
    /// Advances a component's counter for the event that it is about to handle, and gives it to what that sends.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void OnEvent(Component target, HandlerContext context)
    {
        bool crossed = !context.Owners.IsLocal(context.Current.Sender);
        target.ProtocolTag = Advance(target.ProtocolTag, context.Current.ProtocolTag, crossed);
        context.ProtocolTag = target.ProtocolTag;
    }

    /// <summary>A component's counter after a message that carried another, and may have crossed between LPs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ushort Advance(ushort own, ushort carried, bool crossed)
    {
        carried += Unsafe.BitCast<bool, byte>(crossed);
        ushort lead = (ushort)(carried - greatest);
        if ((uint)lead - 1 < MaxLead && crossed)
        {
            greatest += lead;
        }

        return (ushort)(greatest - Math.Min(Age(own), Age(carried)));
    }

    /// <summary>Some events committed, with about this counter, and caused others with these delays in all.</summary>
    public void CountCommitted(ushort superstep, int events, double delays)
    {
        Supersteps = Math.Max(Supersteps, greatest - Age(superstep));
        Events += events;
        Delays += delays;
    }

    public void OnCommit(History history, long end)
    {
        int stride = (int)((end - history.Tail) / SampleSize) | 1;
        for (long position = end - 1; position >= history.Tail; position -= stride)
        {
            ref Record record = ref history[position];
            if (record.IsUndone)
            {
                continue;
            }

            double delays = 0;
            for (uint at = record.Sent; at != history.SentEnd(position); at++)
            {
                ref Event sent = ref history.Sent[at];
                double delay = sent.Time - record.Event.Time;
                delays += sent.IsAnti ? -delay : delay;
            }

            CountCommitted(record.ProtocolTag, stride, stride * delays);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ushort Age(ushort superstep) => (ushort)(greatest - superstep);
}
