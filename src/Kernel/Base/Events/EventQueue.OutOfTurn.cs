using System.Runtime.CompilerServices;

namespace Warpline.Events;

// Taking events that are not first, for an LP that speculates. Only places that are cheap to reach are looked at.
internal sealed unsafe partial class EventQueue
{
    /// <summary>
    /// The first of the newest events, if they are still staged. The pointer holds until the next call.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Event* FirstOfNewest(int count)
    {
        if (count == 0 || count > stagingTail - staging)
        {
            return null;
        }

        Event* first = stagingTail - count;
        for (Event* e = first + 1; e < stagingTail; e++)
        {
            if (e->Time <= first->Time && Event.Precedes(*e, *first))
            {
                first = e;
            }
        }

        return first;
    }

    /// <summary>Removes the event that <see cref="FirstOfNewest"/> has just returned.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void RemoveStaged(Event* e)
    {
        Count--;
        stagingTail--;
        if (e != stagingTail)
        {
            Event.CopyWords(*stagingTail, ref *e);
        }

        double earliest = heap.TopTime;
        for (Event* staged = staging; staged < stagingTail; staged++)
        {
            earliest = double.MinNative(earliest, staged->Time);
        }

        earliestElsewhere = earliest;
    }

    /// <summary>A component's first event among the next few sorted ones, or null.</summary>
    /// <param name="target">The component.</param>
    /// <param name="within">How many to look at.</param>
    /// <param name="place">Its place, for <see cref="RemoveSorted"/>.</param>
    public Event* FindSorted(int target, int within, out int place)
    {
        int last = Math.Min(end, next + within);
        for (place = next; place < last; place++)
        {
            if (sorted[place].Slot->Target == target)
            {
                return sorted[place].Slot;
            }
        }

        return null;
    }

    /// <summary>Removes the event that <see cref="FindSorted"/> has just returned.</summary>
    public void RemoveSorted(int place)
    {
        for (; place > next; place--)
        {
            sorted[place] = sorted[place - 1];
        }

        next++;
        Count--;
    }
}
