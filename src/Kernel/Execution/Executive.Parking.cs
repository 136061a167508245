using Warpline.Events;

namespace Warpline.Execution;

// Events of conservative components wait here, so that the LP's optimistic components can go on.
internal sealed partial class Executive
{
    private EventHeap? parked;

    /// <summary>The earliest that this LP may yet run an event of its own accord: one that is pending, or one from a federate.</summary>
    public Stamp First => Stamp.Min(FirstPending, Outside);

    /// <summary>The stamp of the first pending event, parked or not.</summary>
    public Stamp FirstPending => parked is { Count: > 0 } ? Stamp.Min(Queue.First, FirstParked) : Queue.First;

    public int Pending => Queue.Count + (parked?.Count ?? 0);

    private unsafe Stamp FirstParked => parked!.Top.Slot->Stamp;

    /// <summary>Queues again the parked events before a stamp.</summary>
    public unsafe void Unpark(Stamp before)
    {
        for (; parked is { Count: > 0 } && FirstParked < before; parked.Pop())
        {
            Enqueue(*parked.Top.Slot);
        }
    }

    private void Park()
    {
        if (Current.IsAnti)
        {
            unmatchedAntis = Math.Min(unmatchedAntis, --queuedAntis);
        }

        (parked ??= new EventHeap(new ChunkPool())).Push(Current);
    }
}
