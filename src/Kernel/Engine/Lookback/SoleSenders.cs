using Warpline.Components;
using Warpline.Events;
using Warpline.Hosting;

namespace Warpline.Lookback;

/// <summary>
/// A closer bound than LBTS for a component that only one other sends to, on the same LP: that sender's guard. So in a
/// tandem of servers only the first ever waits. Chen (2003, section 6.2) notes the same of a switch behind a server.
/// </summary>
internal sealed class SoleSenders
{
    private readonly Input?[] inputs;

    public SoleSenders(NodeContext node, ComponentTable components, Ownership owners)
    {
        inputs = node.TableOf<Input>();
        HashSet<int> indexedGroups = [];
        foreach (Component sender in components.Members)
        {
            node.Plan.Routes.Visit(sender.Id, (_, in route, targets) =>
            {
                bool isNewGroup = route.Kind == RouteKind.Indexed && indexedGroups.Add(route.Target);
                for (int i = 0; isNewGroup && i < route.Count; i++)
                {
                    Link(null, route.Target + i);
                }

                foreach (int target in targets)
                {
                    Link(sender, target);
                }
            });
        }

        void Link(Component? sender, int target)
        {
            if (!owners.IsLocal(target) || node.Topology.IsEntry(target))
            {
                return;
            }

            // The guard of a sender that speculates does not cover the messages that wait in the outbox.
            bool canGuard = sender is { SyncMode: SyncMode.Unsaved, Group.HasGuard: true };
            Input input = inputs[target] ??= new Input { Sender = canGuard ? sender : null };
            if (input.Sender != sender)
            {
                input.Sender = null;
            }
        }
    }

    /// <summary>A time before which nothing more will reach a component, which must have no parked event.</summary>
    /// <param name="component">The component.</param>
    /// <param name="first">The stamp of the event that was first in the queue.</param>
    /// <param name="lbts">A bound for all components, no later than that.</param>
    public double QuietUntil(Component component, Stamp first, Stamp lbts)
    {
        if (inputs[component.Id] is not { Sender: { } sender } input)
        {
            return lbts.Time;
        }

        Stamp senderIsQuiet = Stamp.Max(lbts, inputs[sender.Id]?.QuietUntil ?? lbts);
        input.QuietUntil = Stamp.Max(input.QuietUntil, Stamp.Min(first, Guards.Of(sender, senderIsQuiet)));
        return input.QuietUntil.Time;
    }

    private sealed class Input
    {
        /// <summary>Null if there are several, or if the one has no guard.</summary>
        public Component? Sender { get; set; }

        public Stamp QuietUntil { get; set; }
    }
}
