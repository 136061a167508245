using System.Reflection;
using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Plans;
using Warpline.Types;

namespace Warpline.Testing;

/// <summary>A message that a component under test has sent.</summary>
/// <typeparam name="T">Its payload's type.</typeparam>
/// <param name="Payload">What it carries.</param>
/// <param name="SentAt">When it was sent.</param>
/// <param name="ArrivesAt">When it would arrive.</param>
/// <param name="Element">The element of an outport array, or 0.</param>
public sealed record SentMessage<T>(T Payload, double SentAt, double ArrivesAt, int Element);

/// <summary>
/// Runs one component alone, for a test: send to its inports, advance the time, and look at what it has sent, recorded
/// and set. It is started at time 0, when the harness is made.
/// </summary>
public sealed class ComponentHarness
{
    private const string Subject = "component";

    private readonly ModelPlan plan;
    private readonly Stepper stepper;
    private readonly List<(Event Event, object? Box)> sent = [];
    private uint delivered;

    /// <summary>Starts a component.</summary>
    /// <param name="component">A new component.</param>
    /// <param name="seed">The seed of its random numbers.</param>
    /// <param name="elements">How many elements each of its outport arrays has.</param>
    /// <exception cref="SimulationException">It failed to start.</exception>
    public ComponentHarness(Component component, long seed = 1, int elements = 4)
    {
        plan = new ModelPlan(new Bench(component, elements), new RunOptions { Seed = seed, Log = SimLogLevel.Debug });
        stepper = new Stepper(plan, from: null, engine => engine.Context.Router = new Tap(engine, sent));
        GC.KeepAlive(component);
    }

    /// <summary>The simulated time.</summary>
    public double Now => stepper.Now;

    /// <summary>The component's fields and processes.</summary>
    public ComponentView State => stepper[Subject];

    /// <summary>Its timers that are set, its processes' waits and the messages on their way to it, in order.</summary>
    public IReadOnlyList<EventView> Pending => stepper.Pending(Subject);

    /// <inheritdoc cref="Stepper.Outputs"/>
    public IReadOnlyDictionary<string, string> Outputs => stepper.Outputs;

    /// <inheritdoc cref="Stepper.StopReason"/>
    public string? StopReason => stepper.StopReason;

    private Declarations Declared => plan.GroupOf(0).Declared;

    /// <summary>
    /// Sends a message to an inport. With no delay it is handled at once, with all that follows at that time.
    /// </summary>
    /// <param name="inport">The inport's name.</param>
    /// <param name="payload">What the message carries.</param>
    /// <param name="delay">The time until it arrives.</param>
    /// <param name="element">The element of an inport array.</param>
    /// <exception cref="ModelException">The component has no such inport.</exception>
    /// <exception cref="SimulationException">A handler failed.</exception>
    public void Send<T>(string inport, T payload, double delay = 0, int element = 0)
    {
        if (!(delay >= 0 && double.IsFinite(delay)))
        {
            throw new ArgumentOutOfRangeException(nameof(delay), "A delay must be a finite number, at least 0.");
        }

        PortInfo port = Find(Declared.Handlers.Where(one => one.Role == PortRole.Inport), inport, "inport", typeof(T));
        HandlerContext context = stepper.Engine.Context;
        Payload packed = context.PackMessage(payload, out object? box);

        // It comes after all that has been handled at this time.
        uint depth = delay == 0 && context.Current.Time == Now ? Stamp.Deeper(context.Current.Rank) : 0;
        var message = new Event
        {
            Time = Now + delay,
            SendTime = Now,
            Rank = depth | HandlerContext.RankOf(0),
            Sender = plan.Components - 1,
            Ordinal = delivered++,
            Index = port.IsArray ? element : 0,
            Port = (byte)port.Number,
            Flags = HandlerContext.WithBox(EventFlags.None, box),
            Payload = packed,
        };
        stepper.Engine.Pending.Add(message, box);
        AdvanceTo(Now);
    }

    /// <summary>Sends a message with no payload to an inport, which handles it at once.</summary>
    public void Send(string inport) => Send(inport, default(Signal));

    /// <summary>Lets time pass, and runs the events up to and including the new time.</summary>
    /// <exception cref="SimulationException">A handler failed.</exception>
    public void Advance(double duration) => AdvanceTo(Now + duration);

    /// <summary>Runs the events up to and including a time.</summary>
    /// <exception cref="SimulationException">A handler failed.</exception>
    public void AdvanceTo(double time)
    {
        while (stepper.Next?.Time <= time)
        {
            stepper.Step();
        }

        stepper.RunUntil(time);
    }

    /// <summary>The messages that an outport has sent and not taken back, in the order of their sending.</summary>
    /// <exception cref="ModelException">The component has no such outport.</exception>
    public IReadOnlyList<SentMessage<T>> Sent<T>(string outport)
    {
        GroupPlan probes = plan.Groups[1 + Find(Declared.Outports, outport, "outport", typeof(T)).Number];
        return
        [
            .. from one in sent
            where plan.MemberOf(one.Event.Target).Group == probes
            let payload = one.Event.IsBoxed ? one.Box : new EventView(plan, one.Event, null).Payload
            select new SentMessage<T>(
                payload is T value ? value : default!,
                one.Event.SendTime,
                one.Event.Time,
                one.Event.Target - probes.First
            ),
        ];
    }

    /// <summary>A statistic so far, by its name in results, such as <c>wait</c>.</summary>
    /// <exception cref="ModelException">The component has no such statistic.</exception>
    public Summary Statistic(string name) =>
        stepper.Statistics.GetValueOrDefault($"{Subject}.{Names.Kebab(name)}")
        ?? throw new ModelException(
            $"There is no statistic '{name}'. {Names.Suggest(name, Declared.Statistics.Select(one => one.Name))}"
        );

    /// <summary>When a timer will fire, or infinity if it is not set.</summary>
    /// <param name="timer">The name of its method.</param>
    /// <param name="index">The index of an indexed timer; null for the first of them.</param>
    /// <exception cref="ModelException">The component has no such timer.</exception>
    public double Due(string timer, int? index = null)
    {
        Find(Declared.Handlers.Where(one => one.Role == PortRole.Timer), timer, "timer", payload: null);
        return Pending
            .FirstOrDefault(e => e.Port == timer && e.Sender is null && (index is null || e.Index == index))
            ?.Time
            ?? double.PositiveInfinity;
    }

    /// <summary>Runs the component's <see cref="AtEndAttribute"/> methods. No event can follow.</summary>
    /// <exception cref="SimulationException">One of them failed.</exception>
    public void End() => stepper.End();

    private static PortInfo Find(IEnumerable<PortInfo> ports, string name, string kind, Type? payload)
    {
        PortInfo port = ports.FirstOrDefault(one => one.Name == name)
            ?? throw new ModelException(
                $"There is no {kind} '{name}'. {Names.Suggest(name, ports.Select(one => one.Name))}"
            );
        bool fits =
            payload is null
            || port.Payload == payload
            || (!payload.IsValueType && payload.IsAssignableTo(port.Payload));
        return fits
            ? port
            : throw new ModelException(
                $"{name} carries {TypeCatalog.Spell(port.Payload)}, not {TypeCatalog.Spell(payload!)}."
            );
    }

    /// <summary>The component, a group of probes for each of its outports, and the sender of its messages.</summary>
    private sealed class Bench(Component component, int elements) : Model
    {
        // What a model holds is taken for a parameter, which is never saved. A weak reference hides the component.
        private readonly WeakReference<Component> subject = new(component);

        internal override Assembly Assembly => Type.Assembly;

        private Type Type { get; } = component.GetType();

        public override void Build(ModelBuilder model)
        {
            ModelDescription description = model.Description;
            GroupPlan own = description.Add(Subject, 1, Type, Make, single: true);
            foreach (PortInfo port in own.Declared.Outports)
            {
                if (port.IsCall)
                {
                    throw new ModelException(
                        $"{Type.Name}.{port.Name} calls another component. Test the two together with a Stepper."
                    );
                }

                Type probe = typeof(Probe<>).MakeGenericType(port.Payload);
                int count = port.IsArray ? elements : 1;
                GroupPlan probes = description.Add(
                    port.Name,
                    count,
                    probe,
                    _ => (Component)Activator.CreateInstance(probe)!,
                    single: false
                );
                Endpoint to = probes.Endpoint(0, "In", inport: true, port.Payload);
                own.Connect(0, port.Number, new Wire(port.IsArray ? Wire.Indexed : Endpoint.Whole, to, 0));
            }

            description.Add("the test", 1, typeof(Probe<Signal>), _ => new Probe<Signal>(), single: true);
        }

        private Component Make(int index) => subject.TryGetTarget(out Component? made) ? made : null!;
    }

    private sealed class Probe<T> : Component
    {
        // The kernel is built without the source generator, so this is what it would write.
#pragma warning disable IDE0051
        private static void __Declare(Declarations declare) => declare.Inport("In", typeof(T), array: false);
#pragma warning restore IDE0051
    }

    /// <summary>Keeps the messages that the component sends, and lets its timers through.</summary>
    private sealed class Tap : IEventRouter
    {
        private readonly Routing.EventRouter router;
        private readonly List<(Event Event, object? Box)> sent;

        public Tap(LpEngine engine, List<(Event Event, object? Box)> sent)
        {
            router = engine.Router;
            this.sent = sent;
            engine.Context.RouteAllEvents();
        }

        public void Route(Event e, object? box)
        {
            if (e.IsTimer)
            {
                router.Route(e, box);
            }
            else if (e.IsAnti)
            {
                sent.RemoveAll(one => Event.AreAlike(one.Event, e));
            }
            else
            {
                sent.Add((e, box));
            }
        }
    }
}
