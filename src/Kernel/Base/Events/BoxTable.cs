using System.Diagnostics;
using Warpline.Graphs;

namespace Warpline.Events;

/// <summary>Holds boxed payloads by handle, so that events carry no references for the collector to trace.</summary>
internal sealed class BoxTable(PayloadMemory memory)
{
    private readonly List<(object? Box, ValueFacts? Facts)> slots = [default];
    private readonly Stack<int> free = new();

    public int Count => slots.Count - 1 - free.Count;

    public object? this[in Event e] => e.IsBoxed ? slots[e.Payload.Handle].Box : null;

    /// <summary>Makes the event own the box. A null box, as an anti-message has, takes no slot.</summary>
    public void Attach(ref Event e, object? box)
    {
        int handle = 0;
        if (box is not null)
        {
            if (!free.TryPop(out handle))
            {
                handle = slots.Count;
                slots.Add(default);
            }

            slots[handle] = (box, memory.Add(e.Payload, box));
        }

        e.Payload.Handle = handle;
    }

    /// <summary>Frees the event's slot, if it has one, and returns what was there.</summary>
    public object? Release(in Event e)
    {
        int handle = e.Payload.Handle;
        if (!e.IsBoxed || handle == 0)
        {
            return null;
        }

        (object? box, ValueFacts? facts) = slots[handle];
        Debug.Assert(box is not null, "A slot is freed once.");
        memory.Remove(e.Payload, facts);
        slots[handle] = default;
        free.Push(handle);
        return box;
    }
}
