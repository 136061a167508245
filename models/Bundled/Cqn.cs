using Warpline.Library;

namespace Warpline.Models;

/// <summary>
/// The closed queueing network of Chen (2003, chapter 6): tandems of servers, each ending in a switch that picks the
/// next at random.
/// </summary>
[Model("cqn", "A closed queueing network: tandems of lookback servers joined by switches")]
public sealed partial class Cqn : Model
{
    /// <summary>The packets that each server starts with.</summary>
    [Parameter("initial packets of each server", Min = 0)]
    public int Packets { get; init; } = 4;

    /// <summary>The servers in each tandem.</summary>
    [Parameter("servers in each tandem", Min = 1, Max = 10_000)]
    public int Servers { get; init; } = 8;

    /// <summary>How many tandems, and switches, there are.</summary>
    [Parameter("number of tandems, and of switches", Min = 1, Max = 10_000)]
    public int Tandems { get; init; } = 16;

    /// <summary>The mean service time.</summary>
    [Parameter("mean service time", Positive = true)]
    public double ServiceMean { get; init; } = 1;

    /// <summary>The least service time. The rest is exponential.</summary>
    [Parameter("least service time; the rest is exponential", Min = 0)]
    public double ServiceMin { get; init; } = 0.1;

    /// <summary>The packets that a server holds, the one in service included.</summary>
    [Parameter("packets that a server holds, the one in service included; unbounded if not given", Min = 1)]
    public int? Capacity { get; init; }

    /// <summary>When a bounded server works out initial positions.</summary>
    [Parameter("when a bounded server works out initial positions")]
    public Evaluation Evaluation { get; init; }

    /// <summary>The mean time between new packets at each server, to make up for those dropped.</summary>
    [Parameter("mean time between new packets at each server; none if not given", Positive = true)]
    public double? ArrivalMean { get; init; }

    /// <summary>Rounds of an integer mix for each packet that a server takes.</summary>
    [Parameter("rounds of an integer mix per service, about 1 ns each", Min = 0)]
    public int Work { get; init; }

    /// <inheritdoc/>
    public override void Build(ModelBuilder model)
    {
        if (ServiceMin > ServiceMean)
        {
            throw new ModelException("'service-min' cannot be above 'service-mean'. Lower the one or raise the other.");
        }

        Distribution service =
            ServiceMin < ServiceMean
                ? Distribution.Exponential(ServiceMean, ServiceMin)
                : Distribution.Constant(ServiceMean);
        service = Work > 0 ? new Laborious(service, Work) : service;
        var servers = model.AddGroup("server", Tandems * Servers, _ => new Server(service, this));
        var switches = model.AddGroup("switch", Tandems, _ => new Switch());

        // Each server feeds the next, and the last of a tandem feeds its switch, which reaches the first of every
        // tandem.
        model.Connect(servers.Out, i => (i + 1) % Servers > 0 ? servers[i + 1].In : switches[i / Servers].In);
        model.Connect(switches.Out, _ => Enumerable.Range(0, Tandems).Select(tandem => servers[tandem * Servers].In));

        // If each tandem is on one LP, only the switches' links cross between LPs.
        model.Place(servers, (i, lps) => i / Servers * lps / Tandems);
        model.Place(switches, (i, lps) => i * lps / Tandems);
        model.Until = 1000;
        if (ArrivalMean is not { } gap)
        {
            return;
        }

        var sources = model.AddGroup("source", servers.Count, _ => new Source<Signal>(
            Distribution.Exponential(gap),
            (_, _, ref _) => default
        ));
        model.Connect(sources.Out, i => servers[i].In);
        model.Place(sources, (i, lps) => i / Servers * lps / Tandems);
    }

    private sealed class Laborious(Distribution plain, int work) : Distribution
    {
        private readonly Distribution plain = plain;
        private readonly int work = work;

        public override double Mean => plain.Mean;

        public override double Minimum => plain.Minimum;

        public override double Sample(ref RandomStream random)
        {
            Labour.Do(work);
            return plain.Sample(ref random);
        }
    }

    internal sealed class Server(Distribution service, Cqn settings)
        : LookbackServer<Signal>(service, settings.Capacity ?? int.MaxValue, settings.Evaluation)
    {
        private readonly int packets = settings.Packets;

        protected override void Start()
        {
            for (int i = 0; i < packets; i++)
            {
                In(default);
            }
        }
    }

    internal sealed partial class Switch : Component
    {
        [Outport]
        private partial OutportArray<Signal> Out { get; }

        // It has no state, so its lookback is infinite (theorem 5.4).
        protected override double VirtualLookbackTime => double.NegativeInfinity;

        // No straggler can change this message: the draw depends only on the packet's own event, and no two packets
        // leave a server at one time.
        [Inport]
        [Lookback]
        [LookbackTimeAfter(nameof(VirtualLookbackTime))]
        private void In() => Out[Random.Next(Out.Count)].Send(default, Impact.None);
    }
}
