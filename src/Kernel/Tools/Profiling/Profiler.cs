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
/// Runs a model's first events in order and measures them. An event's critical time is one more than the later of those
/// of its cause and of its component's event before (Chen 2003, 5.6).
/// </summary>
internal sealed class Profiler
{
    public const int DefaultEvents = 1_000_000;

    private readonly ModelPlan plan;
    private readonly NodeContext site;
    private readonly Stepper stepper;
    private readonly Dictionary<ulong, long> causes = [];
    private readonly long[] critical;
    private readonly long[] loads;
    private readonly Dictionary<ComponentGroup, Sums> sums;
    private readonly List<(Stamp Arrival, Stamp Threshold)> crossing = [];
    private readonly List<Event> caused = [];

    private Profiler(ModelPlan plan, int lps)
    {
        this.plan = plan;
        site = new NodeContext(1, plan, Placer.Place(plan, lps), new Tuning(), new EngineRules());
        stepper = new Stepper(plan, new Tuning { Direct = Direct.Off }, Protocol.LbGvt);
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
        long opaque = 0;
        long windows = 0;
        Stamp windowEnd = Stamp.Zero;
        for (int i = 0; i < events && stepper.Step(); i++)
        {
            Component component = engine.Components.ReceiverAt(engine.Context.Current.Target);
            causes.Remove(engine.Context.Current.KeyDigest(), out long cause);
            Account(critical[component.Id] = 1 + Math.Max(cause, critical[component.Id]), engine.Context.Current.Stamp);
            if (engine.Context.Current.Stamp >= windowEnd)
            {
                windows = windows + 1;
                windowEnd = engine.Context.Current.Stamp.After(site.Topology.CrossLookahead);
            }

            loads[site.Owners[component.Id]]++;
            opaque += component.Group.Layout.Opaque.Length > 0 ? 1 : 0;
            sums[component.Group].Ran(component, engine.Context.Current.Time);
            if (double.IsInfinity(component.LastTime))
            {
                break;
            }
        }

        if (
            Array.Find(engine.Notes.Take(Stamp.Never), note => note.Kind is NoteKind.Fault or NoteKind.Loop) is
            { } fault
        )
        {
            throw new SimulationException(Faults.Describe(plan, fault, []));
        }

        plan.VisitWires((sender, wire) => sums[plan.MemberOf(sender).Group].Linked(sender, wire));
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
            Opaque = opaque / all,
            EventsPerWindow = all / Math.Max(1, windows),
            EventsPerLookbackRound = all / LookbackRounds(engine.Context.Current.Stamp),
            Neighbours = Enumerable
                .Range(0, loads.Length)
                .Max(lp => site.Topology.InputsOf(lp)?.Count() ?? loads.Length - 1),
        };
    }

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

            sums[stepper.Engine.Components.ReceiverAt(e.Sender).Group].Sent(e);
            if (site.Owners[e.Sender] != site.Owners[e.Target])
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
        foreach (
            (Stamp arrival, Stamp threshold) in crossing
                .Where(message => message.Arrival <= end)
                .OrderBy(message => (message.Arrival.Time, message.Arrival.Rank))
        )
        {
            if (threshold >= bound)
            {
                rounds = rounds + 1;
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
            messages = messages + 1;
            least = Math.Min(least, e.Time - e.SendTime);
            delays = delays + e.Time - e.SendTime;
            lookback = lookback + Math.Min(e.SendTime, e.SendTime - ImpactTimes.Of(e));
        }

        public void Linked(int sender, in Wire wire)
        {
            if (wire.Element == Wire.Indexed || wire.To.Member.Id != sender)
            {
                declared = Math.Min(declared, wire.Lookahead);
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
