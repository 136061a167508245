using Warpline.Components;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Hosting;
using Warpline.Lookback;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Profiling;

/// <summary>
/// Runs a model's first events in order and measures them. An event's critical time is the length of the longest chain
/// of events that ends with it: one more than the greater of its cause's and that of its component's previous event
/// (Chen 2003, 5.6).
/// </summary>
internal sealed class Profiler
{
    public const int DefaultEvents = 1_000_000;

    private readonly ModelPlan plan;
    private readonly NodeContext node;
    private readonly LpStepper stepper;
    private readonly long[] loads;
    private readonly Dictionary<ComponentGroup, Sums> sums;

    // The critical time of each pending event's cause, by the event's key, and of each component's latest event.
    private readonly Dictionary<ulong, long> causes = [];
    private readonly long[] critical;

    // The messages between LPs.
    private readonly List<(Stamp Arrival, Stamp Impact)> crossing = [];

    // What the latest event sent.
    private readonly List<Event> caused = [];

    private Profiler(ModelPlan plan, int lps)
    {
        this.plan = plan;
        node = new NodeContext(1, plan, Placer.Place(plan, lps), new Tuning(), new EngineRules());
        stepper = new LpStepper(plan, new Tuning { Direct = Direct.Off }, Protocol.LbGvt);
        critical = new long[plan.Components];
        loads = new long[lps];
        sums = plan.Groups.ToDictionary(ComponentGroup (group) => group, _ => new Sums());
    }

    public static Profile Run(ModelPlan plan, int lps, int events = DefaultEvents) =>
        new Profiler(plan, lps).Run(events);

    private Profile Run(int events)
    {
        LpEngine engine = stepper.Engine;
        engine.Router.Observe(caused.Add);
        engine.Start();
        Account(cause: 0, Stamp.Zero);

        long windows = 0;
        Stamp windowEnd = Stamp.Zero;
        for (int i = 0; i < events && stepper.Step(); i++)
        {
            Event e = engine.Context.Current;
            Component component = engine.Components.ReceiverAt(e.Target);
            causes.Remove(e.KeyDigest(), out long cause);
            critical[component.Id] = 1 + Math.Max(cause, critical[component.Id]);
            Account(critical[component.Id], e.Stamp);
            if (e.Stamp >= windowEnd)
            {
                windows++;
                windowEnd = e.Stamp.After(node.CrossLookahead);
            }

            loads[node.Owners[component.Id]]++;

            sums[component.Group.Whole].Ran(component, e.Time);

            if (component.HasFailed)
            {
                break;
            }
        }

        Note[] notes = engine.Notes.Take(Stamp.Never);
        if (Array.Find(notes, note => note.Kind is NoteKind.Fault or NoteKind.Loop) is { } fault)
        {
            throw new SimulationException(Faults.Describe(plan, fault, []));
        }

        plan.Routes.Visit(
            (sender, in route, targets) => sums[plan.MemberOf(sender).Group].Linked(sender, route, targets)
        );
        double all = Math.Max(1, loads.Sum());
        return new Profile(
            loads.Sum(),
            engine.Context.Current.Time,
            critical.Max(),
            loads.Length,
            [.. plan.Groups.Select(group => sums[group].Of(group))]
        )
        {
            Crossing = crossing.Count(message => message.Arrival <= engine.Context.Current.Stamp) / all,
            Busiest = loads.Max() / all,
            UnsavedShare = Protocols.Auto.Suitability.UnsavedShareOf(plan),
            CostliestField = Statistics.SavingCost.Of(engine),
            EventsPerWindow = all / Math.Max(1, windows),
            EventsPerLookbackRound = all / LookbackRounds(engine.Context.Current.Stamp),
            Neighbours = Enumerable
                .Range(0, loads.Length)
                .Max(lp => node.Topology.InputsOf(lp)?.Count() ?? loads.Length - 1),
        };
    }

    /// <summary>Records the messages of the event that has just run, given its critical time and its stamp.</summary>
    private void Account(long cause, Stamp stamp)
    {
        foreach (Event e in caused)
        {
            if (e.IsAnti)
            {
                causes.Remove(e.KeyDigest());
            }
            else
            {
                causes[e.KeyDigest()] = cause;
            }

            if (e.IsAnti || e.Sender == e.Target)
            {
                continue;
            }

            sums[stepper.Engine.Components.ReceiverAt(e.Sender).Group.Whole].Sent(e);
            if (node.Owners[e.Sender] != node.Owners[e.Target])
            {
                crossing.Add((e.Stamp, ImpactTimes.StampOf(e, stamp)));
            }
        }

        caused.Clear();
    }

    /// <summary>A round ends at the first message between LPs whose impact time is within the round.</summary>
    private long LookbackRounds(Stamp end)
    {
        long rounds = 1;
        Stamp bound = Stamp.Zero;
        var arrived = crossing.Where(message => message.Arrival <= end).OrderBy(message => message.Arrival);
        foreach ((Stamp arrival, Stamp impact) in arrived)
        {
            if (impact >= bound)
            {
                rounds++;
                bound = arrival;
            }
        }

        return rounds;
    }

    private sealed class Sums
    {
        private long events;
        private long messages;
        private double declared = double.PositiveInfinity;
        private double least = double.PositiveInfinity;
        private double delays;
        private double lookback;
        private double direct;

        public void Ran(Component component, double time)
        {
            events++;
            if (component.Group.Declared.Lookbacks.Count > 0)
            {
                direct += Math.Clamp(time - component.InvokeLookbackTime(), 0, time);
            }
        }

        public void Sent(in Event e)
        {
            messages++;
            least = Math.Min(least, e.Time - e.SendTime);
            delays = delays + e.Time - e.SendTime;
            lookback += Math.Min(e.SendTime, e.SendTime - ImpactTimes.Of(e));
        }

        public void Linked(int sender, in Route route, ReadOnlySpan<int> targets)
        {
            if (route.Kind == RouteKind.Indexed || targets.ContainsAnyExcept(sender))
            {
                declared = Math.Min(declared, route.Lookahead);
            }
        }

        public GroupProfile Of(GroupPlan group) =>
            new(
                group.Name,
                events,
                messages,
                double.IsFinite(declared) ? declared : null,
                messages > 0 ? least : null,
                messages > 0 ? delays / messages : null,
                messages > 0 ? lookback / messages : null,
                group.Declared.Lookbacks.Count > 0 && events > 0 ? direct / events : null
            );
    }
}
