using System.Runtime.InteropServices;

namespace Warpline.Gvt;

/// <summary>How many events were sent one LP's way in a superstep.</summary>
/// <param name="Lp">The LP.</param>
/// <param name="Own">The events for its components, by whatever path.</param>
/// <param name="Passing">The events that it must pass on to other LPs of its node.</param>
internal readonly record struct EventCount(int Lp, int Own, int Passing);

/// <summary>Adds counts up, LP by LP.</summary>
internal sealed class EventCounts
{
    private readonly Dictionary<int, EventCount> byLp = [];

    public void Add(EventCount more)
    {
        ref EventCount sum = ref CollectionsMarshal.GetValueRefOrAddDefault(byLp, more.Lp, out _);
        sum = new EventCount(more.Lp, sum.Own + more.Own, sum.Passing + more.Passing);
    }

    /// <summary>Returns the sums, and begins again from nothing.</summary>
    public EventCount[] Take()
    {
        EventCount[] sums = byLp.Count == 0 ? [] : [.. byLp.Values];
        byLp.Clear();
        return sums;
    }
}
