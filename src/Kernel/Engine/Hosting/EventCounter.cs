using System.Runtime.CompilerServices;
using Warpline.Events;

namespace Warpline.Hosting;

/// <summary>Counts the events that one LP runs and undoes, and keeps its share of the fingerprint.</summary>
internal sealed class EventCounter
{
    public Counters Counters;

    /// <summary>The sum of the digests of the events that have run and have not been undone.</summary>
    public ulong Fingerprint { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void CountRun(Component component, in Event e)
    {
        component.Load++;
        Counters.Processed++;
        Fingerprint += e.Digest();
    }

    public void CountUndone(Component component, in Event e)
    {
        component.Load--;
        component.Undone++;
        Counters.RolledBack++;
        Fingerprint -= e.Digest();
    }
}
