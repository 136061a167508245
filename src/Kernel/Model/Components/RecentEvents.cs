using Warpline.Events;

namespace Warpline.Components;

/// <summary>Keeps one component's latest events that have not been undone, to show them when it fails.</summary>
internal sealed class RecentEvents(int component)
{
    private const int Shown = 8;

    private readonly List<(Event Event, object? Box, long? Record)> events = [];

    public int Component => component;

    /// <summary>The current event is about to run.</summary>
    public void Add(HandlerContext context)
    {
        if (context.Current.Target != component)
        {
            return;
        }

        events.Add((context.Current, context.Current.IsBoxed ? context.SentBox : null, context.Position));
        if (events.Count % (8 * Shown) == 0)
        {
            int uncommitted = events.FindIndex(one => one.Record >= context.Log.Tail);
            events.RemoveRange(0, Math.Max(0, (uncommitted < 0 ? events.Count : uncommitted) - Shown));
        }
    }

    public void Cancel(long record)
    {
        for (int i = events.Count - 1; i >= 0 && !(events[i].Record < record); i--)
        {
            if (events[i].Record == record)
            {
                events.RemoveAt(i);
            }
        }
    }

    public string Describe(IModelView model) =>
        string.Join(
            '\n',
            events
                .OrderBy(one => one.Event, Comparer<Event>.Create((a, b) => Event.CompareKeys(a, b)))
                .TakeLast(Shown)
                .Select(one => model.DescribeEvent(one.Event, one.Box))
        );
}
