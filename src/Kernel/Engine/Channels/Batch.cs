using Warpline.Events;
using Warpline.Graphs;

namespace Warpline.Channels;

/// <summary>So many events of a bundle, which are for one LP.</summary>
internal readonly record struct BundleSegment(int Lp, int Count);

/// <summary>Events from one LP to another, with an acknowledgement of those that came the other way.</summary>
internal sealed class Batch
{
    /// <summary>38 kB of events: well under both a remoting frame and the large-object threshold.</summary>
    public const int MaxEvents = 600;

    public Event[] Events = [];

    public int Count;

    /// <summary>The boxed payloads; a boxed event's handle is its place here, from 1.</summary>
    public List<object>? Boxes;

    /// <summary>What the sender counted for the memory of those payloads. Only it uses this.</summary>
    public List<(Payload Payload, ValueFacts? Facts)>? Charges;

    /// <summary>If it is a bundle, whom its events are for, in their order. See <see cref="Gateways"/>.</summary>
    public List<BundleSegment>? Segments;

    public int Epoch { get; set; }

    public int From { get; set; }

    /// <summary>Its number on the channel, from 1. A batch with no events has 0.</summary>
    public long Sequence { get; set; }

    /// <summary>The sender has queued every batch up to this number that came the other way.</summary>
    public long Acknowledged { get; set; }

    /// <summary>The last GVT round in which the sender had reported: Samadi's mark on the acknowledgement.</summary>
    public long ReportedRound { get; set; }

    public NullMessage NullMessage { get; set; }

    /// <summary>With counted supersteps, the round whose reports count its events.</summary>
    public long Superstep { get; set; }

    /// <summary>The least stamp of its events. Only the sender uses it.</summary>
    public Stamp Earliest { get; set; }

    /// <summary>
    /// Copies another batch's events, takes its payloads, and leaves it empty. This one has no payloads.
    /// </summary>
    public void TakeContentsOf(Batch other)
    {
        if (Events.Length < other.Count)
        {
            Events = new Event[other.Events.Length];
        }

        other.Events.AsSpan(0, other.Count).CopyTo(Events);
        Count = other.Count;
        Superstep = other.Superstep;
        other.Count = 0;
        (Segments, other.Segments) = (other.Segments, Segments);
        other.Segments?.Clear();
        if (other.Boxes is { Count: > 0 })
        {
            (Boxes, other.Boxes) = (other.Boxes, Boxes);
            (Charges, other.Charges) = (other.Charges, Charges);
        }
    }

    /// <summary>Adds some of another batch's events, with their payloads.</summary>
    public void Append(Batch other, int start, int count)
    {
        if (Events.Length < Count + count)
        {
            Array.Resize(ref Events, Math.Min(2 * (Count + count), MaxEvents));
        }

        Span<Event> added = Events.AsSpan(Count, count);
        other.Events.AsSpan(start, count).CopyTo(added);
        Count += count;
        foreach (ref Event e in other.Boxes is { Count: > 0 } ? added : [])
        {
            if (e.IsBoxed && !e.IsAnti)
            {
                Boxes ??= [];
                Boxes.Add(other.Boxes![e.Payload.Handle - 1]);
                e.Payload.Handle = Boxes.Count;
            }
        }
    }

    public Batch Copy()
    {
        var copy = (Batch)MemberwiseClone();
        copy.Events = Events[..Count];
        copy.Boxes = Boxes is null ? null : [.. Boxes];
        copy.Segments = Segments is null ? null : [.. Segments];
        return copy;
    }
}
