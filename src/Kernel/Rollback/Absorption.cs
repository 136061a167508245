using System.Reflection;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Randomness;
using Warpline.State;
using Warpline.Statistics;

namespace Warpline.Rollback;

/// <summary>What components with direct lookback procedures need besides their history: their timers kept true, and their word tested.</summary>
internal sealed class Absorption(Executive host)
{
    /// <summary>A procedure that is wrong is usually wrong at once.</summary>
    private const int AuditFirst = 32;

    private readonly List<(Event Event, object? Box)> before = [];
    private readonly List<(Event Event, object? Box)> after = [];
    private long absorbed;

    /// <summary>A timer's firing is an event of its own, and which event set it does not matter.</summary>
    public static ulong DigestOf(in Event e) => e.IsTimer ? 0 : Hash.Pair(e.Digest(), e.KeyDigest() + (ulong)e.Flags);

    public static ulong DigestOf(in StatisticUpdate effect) =>
        Hash.Pair(
            BitConverter.DoubleToUInt64Bits(effect.Value) + (ulong)effect.Cell,
            BitConverter.DoubleToUInt64Bits(effect.Time)
        );

    /// <summary>
    /// A procedure may have moved a timer that a later event set, so the log of sends cannot undo timers. Instead those
    /// pending are listed before a rollback, and <see cref="Reconcile"/> makes the queue agree with the restored state.
    /// </summary>
    public void ListTimers(Component component) => List(component, before);

    public void Reconcile(Component component)
    {
        List(component, after);
        foreach ((Event timer, object? _) in before)
        {
            int kept = IndexOf(after, timer);
            if (kept >= 0)
            {
                after.RemoveAt(kept);
            }
            else
            {
                host.SendOpposite(timer, null);
            }
        }

        foreach ((Event timer, object? box) in after)
        {
            host.Deliver(timer, box);
        }
    }

    public bool IsAuditDue() => ++absorbed <= AuditFirst || absorbed % host.Node.Tuning.Audit == 0;

    /// <summary>Runs the component's events again in order, and blames it if the procedure left anything different.</summary>
    public void Audit(Component component, CoastLog log, long record, ulong echo)
    {
        (string Name, ulong Digest)[] claimed = Read(component);
        string? difference;
        try
        {
            difference =
                log.Replay(record) != echo
                    ? "the messages or statistics"
                    : claimed.Zip(Read(component)).FirstOrDefault(pair => pair.First != pair.Second).First.Name;
        }
        catch (SimulationException)
        {
            difference = "whether a handler throws";
        }

        if (difference is null)
        {
            return;
        }

        host.Blame(
            component.Id,
            host.Current,
            $"The lookback procedure of {component.Group.Declared.Handlers[host.Current.Port].Name} took a straggler after an event at time {component.LastTime}, and a run in order differs in {difference}. Mend the procedure, or raise VirtualLookbackTime."
        );
    }

    private static int IndexOf(List<(Event Event, object? Box)> timers, in Event timer)
    {
        for (int i = 0; i < timers.Count; i++)
        {
            if (Event.AreTwins(timers[i].Event, timer))
            {
                return i;
            }
        }

        return -1;
    }

    private void List(Component component, List<(Event, object?)> timers)
    {
        timers.Clear();
        host.Census = timers;
        component.InvokeListTimers();
    }

    private (string, ulong)[] Read(Component component)
    {
        StateLayout layout = component.Group.Layout;
        var digest = new DeepDigest();
        List(component, after);
        IEnumerable<FieldInfo> fields = layout
            .Saved.Select(leaf => leaf.Field!)
            .Distinct()
            .Where(field => !StateLayout.IsGenerated(field));
        return
        [
            .. fields.Select(field => ($"the field '{Shape.NameOf(field)}'", digest.Of(field.GetValue(component)))),
            (
                "the timers",
                after.Aggregate(0UL, (sum, timer) => sum + Hash.Pair(timer.Event.Digest(), timer.Event.Rank))
            ),
        ];
    }
}
