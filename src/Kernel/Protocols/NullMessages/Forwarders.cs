using Warpline.Components;
using Warpline.Events;
using Warpline.Execution;

namespace Warpline.Protocols.NullMessages;

/// <summary>
/// Lets guards and lookahead reach through <em>forwarders</em>: components with no guard that can send to another LP
/// with no delay, by themselves or through each other. A forwarder sends only when it has an event. So nothing leaves
/// before the first event that is pending for one, or before the earliest that those which feed them can send.
/// </summary>
/// <remarks>It sees each event only when that is sent, so it cannot serve an LP that rolls back.</remarks>
internal sealed class Forwarders
{
    private readonly LpEngine engine;
    private readonly HashSet<int> members;
    private readonly OutputLinks feeders = new();

    /// <summary>The stamps of the events that have been queued for forwarders.</summary>
    private readonly PriorityQueue<bool, Stamp> pending = new();
    private bool isWatching;

    private Forwarders(LpEngine engine, HashSet<int> members)
    {
        this.engine = engine;
        this.members = members;
    }

    /// <summary>Null if the LP has none, or if other LPs or outside programs can reach them with no delay.</summary>
    public static Forwarders? Of(LpEngine engine, Func<int, double> distance)
    {
        if (engine.Node.CrossLookahead > 0 || engine.Components.HasFederate || engine.Plan.Calls is not null)
        {
            return null;
        }

        if (Find(engine) is not { Count: > 0 } members)
        {
            return null;
        }

        var forwarders = new Forwarders(engine, members);
        foreach (Component sender in engine.Components.Members.Where(member => !members.Contains(member.Id)))
        {
            Route[] links = [.. engine.Components.LinksOf(sender).Where(route => LeadsTo(members, route))];
            if (links.Length > 0)
            {
                forwarders.feeders.Add(sender, distance(sender.Id), links.Min(route => route.Lookahead));
            }
        }

        return forwarders;
    }

    public bool Contains(int component) => members.Contains(component);

    /// <summary>The earliest arrival of a message that a forwarder has yet to send.</summary>
    public Stamp EarliestOutput(Stamp firstPending, Stamp earliestInput)
    {
        if (!isWatching)
        {
            Watch();
        }

        Stamp earliest = feeders.EarliestOutput(firstPending, earliestInput, held: Stamp.Never);
        while (pending.TryPeek(out _, out Stamp stamp))
        {
            if (stamp >= firstPending)
            {
                return Stamp.Min(earliest, stamp).After(0);
            }

            pending.Dequeue();
        }

        return earliest.After(0);
    }

    /// <summary>Works backwards from the links that leave the LP. Returns null on coming to an entry.</summary>
    private static HashSet<int>? Find(LpEngine engine)
    {
        Dictionary<int, List<int>> senders = [];
        Stack<int> unexplored = new();
        foreach (Component sender in engine.Components.Members.Where(member => !member.Group.HasGuard))
        {
            foreach (Route route in engine.Components.LinksOf(sender).Where(route => route.Lookahead == 0))
            {
                // A link to a whole group is taken to leave the LP, which errs on the safe side.
                if (route.Kind != RouteKind.Single || !engine.Context.Owners.IsLocal(route.Target))
                {
                    unexplored.Push(sender.Id);
                    break;
                }

                senders.TryAdd(route.Target, []);
                senders[route.Target].Add(sender.Id);
            }
        }

        HashSet<int> found = [];
        while (unexplored.TryPop(out int id))
        {
            if (engine.Node.Topology.IsEntry(id))
            {
                return null;
            }

            if (found.Add(id))
            {
                senders.GetValueOrDefault(id)?.ForEach(unexplored.Push);
            }
        }

        return found;
    }

    private static bool LeadsTo(HashSet<int> members, Route route) =>
        route.Kind != RouteKind.Single || members.Contains(route.Target);

    /// <summary>This waits for the first turn, since a checkpoint's events are queued after the LP is made.</summary>
    private void Watch()
    {
        isWatching = true;
        engine.Router.Observe(Note);
        engine.Pending.Queue.Visit(
            (in e) =>
            {
                Note(e);
                return true;
            }
        );
    }

    private void Note(Event e)
    {
        if (members.Contains(e.Target))
        {
            pending.Enqueue(true, e.Stamp);
        }
    }
}
