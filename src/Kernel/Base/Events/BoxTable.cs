namespace Warpline.Events;

/// <summary>Holds boxed payloads by handle, so that events carry no references for the collector to trace.</summary>
internal sealed class BoxTable
{
    private readonly List<object?> slots = [null];
    private readonly Stack<int> free = new();

    public int Count => slots.Count - 1 - free.Count;

    public object? this[in Event e] => e.IsBoxed ? slots[(int)e.Payload.C] : null;

    /// <summary>Makes the event own the box. A null box, as an anti-message has, takes no slot.</summary>
    public void Attach(ref Event e, object? box)
    {
        int handle = 0;
        if (box is not null)
        {
            if (!free.TryPop(out handle))
            {
                handle = slots.Count;
                slots.Add(null);
            }

            slots[handle] = box;
        }

        e.Payload.C = (ulong)handle;
    }

    /// <summary>Frees the event's slot, if it has one, and returns what was there.</summary>
    public object? Release(in Event e)
    {
        if (!e.IsBoxed || e.Payload.C == 0)
        {
            return null;
        }

        int handle = (int)e.Payload.C;
        object? box = slots[handle];
        slots[handle] = null;
        free.Push(handle);
        return box;
    }
}
