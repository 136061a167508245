using System.Runtime.InteropServices;
using Warpline.Events;

namespace Warpline.Rollback;

/// <summary>
/// Annihilation (Jefferson 1985): a message and its anti-message, its <em>twin</em>, remove each other from the queue.
/// An anti-message is queued like any event, and sorts just before the messages that have its key. So when it comes
/// first, its twin is at the head of the queue too, and no table of live events is needed to find it.
/// </summary>
internal sealed class Annihilator(PendingEvents pending)
{
    private readonly List<Event> others = [];

    /// <summary>
    /// Removes the twin of an anti-message that was just taken from the queue. Returns whether it was there.
    /// </summary>
    public unsafe bool TryRemoveTwin(in Event anti)
    {
        EventQueue queue = pending.Queue;
        bool found = false;
        while (!found)
        {
            Event* next = queue.Peek();
            if (next is null || Event.CompareKeys(*next, anti) != 0)
            {
                break;
            }

            // A sender that was rolled back and ran again may have used the same key for another message.
            found = !next->IsAnti && Event.AreTwins(*next, anti);
            if (found)
            {
                pending.Boxes.Release(*next);
            }
            else
            {
                others.Add(*next);
            }

            queue.Pop(anti.Time);
        }

        foreach (Event e in others)
        {
            queue.Push(e);
        }

        others.Clear();
        return found;
    }

    /// <summary>
    /// Annihilates all pairs in the queue before they come due, so that a timer that is reset for ever takes bounded
    /// memory.
    /// </summary>
    public void Compact()
    {
        if (pending.AntiMessages == 0)
        {
            return;
        }

        Dictionary<Event, int> unmatched = new(pending.AntiMessages, TwinComparer.Instance);
        pending.Queue.RemoveWhere(
            (in e) =>
            {
                if (e.IsAnti)
                {
                    CollectionsMarshal.GetValueRefOrAddDefault(unmatched, e, out _)++;
                }

                return e.IsAnti;
            }
        );
        pending.Queue.RemoveWhere(
            (in e) =>
            {
                if (unmatched.GetValueOrDefault(e) == 0)
                {
                    return false;
                }

                unmatched[e]--;
                pending.Boxes.Release(e);
                return true;
            }
        );

        // The twins of these have run already. Each will cause a rollback when it comes first.
        foreach ((Event anti, int count) in unmatched)
        {
            for (int i = 0; i < count; i++)
            {
                pending.Queue.Push(anti);
            }
        }

        pending.OnCompacted(unmatched.Values.Sum());
    }

    private sealed class TwinComparer : IEqualityComparer<Event>
    {
        public static readonly TwinComparer Instance = new();

        public bool Equals(Event x, Event y) => Event.AreTwins(x, y);

        public int GetHashCode(Event e) => (int)(e.KeyDigest() ^ e.Payload.A);
    }
}
