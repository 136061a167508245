using System.Runtime.InteropServices;
using Warpline.Events;

namespace Warpline.Execution;

// An anti-message is queued like any event and sorts just before its twin, so no table of live events is needed.
internal sealed unsafe partial class Executive
{
    private readonly List<Event> bystanders = [];
    private int queuedAntis;
    private int unmatchedAntis;

    /// <summary>Whether enough cancelled events wait in the queue to be worth a pass over it.</summary>
    public bool IsCluttered => queuedAntis - unmatchedAntis > 1024 + (Queue.Count / 4);

    /// <summary>Annihilates the pairs that wait in the queue, so that a timer reset for ever takes bounded memory.</summary>
    public void Compact()
    {
        if (queuedAntis == 0)
        {
            return;
        }

        Dictionary<Event, int> antis = new(queuedAntis, Twins.Instance);
        Queue.RemoveWhere((in e) => e.IsAnti && ++CollectionsMarshal.GetValueRefOrAddDefault(antis, e, out _) > 0);
        Queue.RemoveWhere(
            (in e) =>
            {
                if (antis.GetValueOrDefault(e) == 0)
                {
                    return false;
                }

                antis[e]--;
                Boxes.Release(e);
                return true;
            }
        );

        queuedAntis = 0;
        foreach ((Event anti, int left) in antis)
        {
            for (int i = 0; i < left; i++)
            {
                Enqueue(anti);
            }
        }

        unmatchedAntis = queuedAntis;
    }

    /// <summary>Finds the twin of the current anti-message: next in the queue, or else in the component's history.</summary>
    private void Annihilate(Component component)
    {
        unmatchedAntis = Math.Min(unmatchedAntis, --queuedAntis);
        if (TakeTwin())
        {
            return;
        }

        if (mode == Mode.Logged && History.HasPassed(component, Current))
        {
            History.RollBack(component, Current);
            if (TakeTwin())
            {
                return;
            }
        }

        // Channels keep their order, so a message always precedes its own cancellation.
        if (mode == Mode.Logged)
        {
            History.Skip(component, Current);
        }

        Hold(
            new RuleException(
                $"{Plan.NameOf(Current.Sender)} retracted the same message twice. Keep one copy of its handle."
            )
        );
    }

    private bool TakeTwin()
    {
        bool found = false;
        while (!found && Queue.Peek() is var next && next is not null && Event.CompareKeys(*next, Current) == 0)
        {
            // A sender that was rolled back may have used this key for other messages too.
            found = !next->IsAnti && Event.AreTwins(*next, Current);
            if (found)
            {
                Boxes.Release(*next);
            }
            else
            {
                bystanders.Add(*next);
            }

            Queue.Pop(Current.Time);
        }

        foreach (Event e in bystanders)
        {
            Queue.Push(e);
        }

        bystanders.Clear();
        return found;
    }

    private sealed class Twins : IEqualityComparer<Event>
    {
        public static readonly Twins Instance = new();

        public bool Equals(Event x, Event y) => Event.AreTwins(x, y);

        public int GetHashCode(Event e) => (int)(e.KeyDigest() ^ e.Payload.A);
    }
}
