using System.Runtime.CompilerServices;
using Warpline.Rollback;

namespace Warpline.Protocols.Bsp;

/// <summary>
/// The oracle's superstep counters. Each component has one, which rolls back with it; a message carries its sender's, and
/// costs a superstep if it crosses LPs. Counters have 16 bits and wrap, so they are compared by age below the greatest seen.
/// </summary>
internal sealed class Oracle : ISurveyor
{
    /// <summary>A counter that seems further ahead than this is a very old one that has wrapped.</summary>
    private const int MaxLead = 1024;

    private long top;

    /// <summary>The greatest counter among committed events.</summary>
    public long Supersteps { get; private set; }

    /// <summary>How many events have been committed.</summary>
    public long Events { get; private set; }

    /// <summary>The sum of the delays of the events that those caused, from which comes the size of the event list.</summary>
    public double Delays { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ushort Later(ushort own, ushort carried, bool remote)
    {
        carried += Unsafe.BitCast<bool, byte>(remote);
        if ((uint)(ushort)(carried - top) - 1 < MaxLead && remote)
        {
            top += (ushort)(carried - top);
        }

        return (ushort)(top - Math.Min((ushort)(top - own), (ushort)(top - carried)));
    }

    public void Survey(ushort step, int events, double delays)
    {
        Supersteps = Math.Max(Supersteps, top - (ushort)(top - step));
        Events += events;
        Delays += delays;
    }
}
