using System.Runtime.InteropServices;
using Warpline.Events;
using Warpline.Randomness;

namespace Warpline.Rollback;

/// <summary>
/// Annihilation (Jefferson 1985): a message and its anti-message, its <em>twin</em>, remove each other from the queue.
/// An anti-message is queued like any event, and sorts just before the messages that have its key. So when it comes
/// first, its twin is at the head of the queue too, and no table of live events is needed to find it.
/// </summary>
internal sealed class Annihilator(PendingEvents pending)
{
    private readonly List<Event> messages = [];
    private readonly Dictionary<Event, int> antiMessages = new(TwinComparer.Instance);

    /// <summary>
    /// Removes the twin of an anti-message that was just taken from the queue. Returns whether it was there.
    /// </summary>
    public unsafe bool TryRemoveTwin(in Event anti)
    {
        Event* next = pending.Queue.Peek();
        if (next is null || Event.CompareKeys(*next, anti) != 0)
        {
            return false;
        }

        if (next->IsAnti || !Event.AreTwins(*next, anti))
        {
            return AnnihilateAllWithKeyOf(anti);
        }

        pending.Boxes.Release(*next);
        pending.Queue.Pop(anti.Time);
        return true;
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

    /// <summary>
    /// Several events may have one key: a timer that is set again and again to one time, or the messages of a sender
    /// that was rolled back. All are paired in one pass, since a search for each twin would take quadratic time.
    /// </summary>
    private unsafe bool AnnihilateAllWithKeyOf(in Event anti)
    {
        EventQueue queue = pending.Queue;
        for (Event* next = queue.Peek(); next is not null && Event.CompareKeys(*next, anti) == 0; next = queue.Peek())
        {
            if (next->IsAnti)
            {
                CollectionsMarshal.GetValueRefOrAddDefault(antiMessages, *next, out _)++;
                pending.OnAntiMessageRemoved();
            }
            else
            {
                messages.Add(*next);
            }

            queue.Pop(anti.Time);
        }

        bool found = false;
        foreach (Event message in messages)
        {
            if (!found && Event.AreTwins(message, anti))
            {
                found = true;
            }
            else if (antiMessages.GetValueOrDefault(message) > 0)
            {
                antiMessages[message]--;
            }
            else
            {
                pending.Requeue(message);
                continue;
            }

            pending.Boxes.Release(message);
        }

        foreach ((Event unmatched, int count) in antiMessages)
        {
            for (int i = 0; i < count; i++)
            {
                pending.Requeue(unmatched);
            }
        }

        messages.Clear();
        antiMessages.Clear();
        return found;
    }

    private sealed class TwinComparer : IEqualityComparer<Event>
    {
        public static readonly TwinComparer Instance = new();

        public bool Equals(Event x, Event y) => Event.AreTwins(x, y);

        public int GetHashCode(Event e) => (int)(e.KeyDigest() ^ Hash.Pair(e.Payload.A, e.Payload.B));
    }
}
