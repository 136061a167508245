using Warpline.Library;

namespace Warpline.Models;

/// <summary>
/// Hosts that send datagrams over lossy links: on the ring of Chen (2003, section 7.5), or on a topology from a file.
/// </summary>
[Model("udp", "Datagrams over lossy links, on a ring of LANs or a topology in GML or GraphML")]
public sealed partial class Udp : Model
{
    private const int MaxHosts = 1_000_000;
    private const int MinQueuePackets = 16;

    /// <summary>The network, in GML or GraphML or as an edge list. Without one, the model is the ring.</summary>
    [Parameter("the network, in GML or GraphML or as an edge list; without it, the ring")]
    public InputFile? Topology { get; init; }

    /// <summary>The attribute that has a node's latitude in degrees, if it has no usual name.</summary>
    [Parameter("topology: the attribute with a node's latitude")]
    public string? LatitudeAttribute { get; init; }

    /// <summary>The attribute that has a node's longitude in degrees, if it has no usual name.</summary>
    [Parameter("topology: the attribute with a node's longitude")]
    public string? LongitudeAttribute { get; init; }

    /// <summary>The attribute that has an edge's delay, if it has no usual name; or "none".</summary>
    [Parameter("topology: the attribute with an edge's delay")]
    public string? DelayAttribute { get; init; }

    /// <summary>The unit of the delays that are plain numbers.</summary>
    [Parameter("topology: the unit of delays, such as ms")]
    public string? DelayUnit { get; init; }

    /// <summary>The attribute that has an edge's length, if it has no usual name; or "none".</summary>
    [Parameter("topology: the attribute with an edge's length")]
    public string? LengthAttribute { get; init; }

    /// <summary>The unit of the lengths that are plain numbers.</summary>
    [Parameter("topology: the unit of lengths, such as km")]
    public string? LengthUnit { get; init; }

    /// <summary>The attribute that has an edge's speed, if it has no usual name; or "none".</summary>
    [Parameter("topology: the attribute with an edge's speed")]
    public string? SpeedAttribute { get; init; }

    /// <summary>The unit of the speeds that are plain numbers.</summary>
    [Parameter("topology: the unit of speeds, such as Mbps")]
    public string? SpeedUnit { get; init; }

    /// <summary>In the ring, the hosts of each switch and the switches of each router.</summary>
    [Parameter("ring: hosts per switch, and switches per router", Min = 1, Max = 1000)]
    public int A { get; init; } = 6;

    /// <summary>In the ring, the number of routers.</summary>
    [Parameter("ring: routers", Min = 1, Max = MaxHosts)]
    public int B { get; init; } = 12;

    /// <summary>
    /// In the ring, the probability that a packet is for any host rather than one behind the sender's router.
    /// </summary>
    [Parameter("ring: probability of sending to any host, not one behind the same router", Min = 0, Max = 1)]
    public double Remote { get; init; } = 1;

    /// <summary>In the ring, the delay of the links to and from switches, in seconds.</summary>
    [Parameter("ring: seconds of delay on the links to and from switches", Min = 0, Max = 1000)]
    public double LanDelay { get; init; } = 1e-5;

    /// <summary>The packets that each host sends in a second, on average.</summary>
    [Parameter("packets per host per second", Positive = true)]
    public double Rate { get; init; } = 100;

    /// <summary>The size of every packet.</summary>
    [Parameter("size of a packet", Min = 1)]
    public int PacketBytes { get; init; } = 1000;

    /// <summary>The speed of a link that has none of its own, in bits per second.</summary>
    [Parameter("bits per second of a link with no speed of its own", Min = 1, Max = Network.MaxSpeed)]
    public double Bandwidth { get; init; } = 1e9;

    /// <summary>The delay between routers that have no coordinates, in seconds.</summary>
    [Parameter("seconds of delay between routers with no coordinates", Min = 0, Max = 1000)]
    public double Delay { get; init; } = 0.005;

    /// <summary>Rounds of an integer mix for each packet that a router or a switch forwards.</summary>
    [Parameter("rounds of an integer mix per forwarding, about 1 ns each", Min = 0)]
    public int Work { get; init; }

    /// <inheritdoc/>
    public override void Build(ModelBuilder model)
    {
        List<Cable> cables = Topology is null ? Ring(model) : Mesh(model, Network.Read(Topology, Attributes()));
        var links = model.AddGroup("link", cables.Count, i => new Link<Packet>(
            Transmission(cables[i].Speed),
            cables[i].Delay,
            Capacity(cables[i])
        ));
        foreach ((int i, Cable cable) in cables.Index())
        {
            model.Connect(cable.From, links[i].In);
            model.Connect(links[i].Out, cable.To, lookahead: Transmission(cable.Speed) + cable.Delay);
        }

        model.Until = 10;
    }

    private TopologyAttributes Attributes() =>
        new()
        {
            Latitude = Quantity.Latitude with { GivenAttribute = LatitudeAttribute, GivenUnit = "deg" },
            Longitude = Quantity.Longitude with { GivenAttribute = LongitudeAttribute, GivenUnit = "deg" },
            Delay = Quantity.Delay with { GivenAttribute = DelayAttribute, GivenUnit = DelayUnit },
            Length = Quantity.Length with { GivenAttribute = LengthAttribute, GivenUnit = LengthUnit },
            Speed = Quantity.Speed with { GivenAttribute = SpeedAttribute, GivenUnit = SpeedUnit },
        };

    private List<Cable> Mesh(ModelBuilder model, Network network)
    {
        Arc[] arcs = network.Arcs(Bandwidth, Delay);
        var paths = new ShortestPaths(network.Size, arcs, arc => arc.Delay + Transmission(arc.Speed));
        var traffic = new Traffic(1 / Rate, network.Size, network.Size, Remote: 1, paths.Islands);
        var hosts = model.AddGroup("host", network.Size, _ => new Host(traffic));
        var routers = model.AddGroup("router", network.Size, i => new Forwarder(paths.ExitsOf(i), Work));

        // A router's first outport leads to its host, and the rest to its links.
        model.Connect(hosts.Out, i => routers[i].In);
        model.Connect(routers.Out, i => hosts[i].In);
        return [.. arcs.Select(arc => new Cable(routers[arc.From].Out, routers[arc.To].In, arc.Speed, arc.Delay))];
    }

    private List<Cable> Ring(ModelBuilder model)
    {
        int hostsPerRouter = A * A;
        if ((long)hostsPerRouter * B is < 2 or > MaxHosts)
        {
            throw new ModelException(
                $"The ring has a × a × b = {(long)hostsPerRouter * B} hosts. "
                    + $"Choose a and b to give from 2 to {MaxHosts}."
            );
        }

        var traffic = new Traffic(1 / Rate, hostsPerRouter * B, hostsPerRouter, Remote, Islands: null);
        var hosts = model.AddGroup("host", hostsPerRouter * B, _ => new Host(traffic));

        // Outports below A lead down the tree. The last leads up from a switch, and on round the ring from a router.
        var switches = model.AddGroup("switch", A * B, i => new Forwarder(to => to / A == i ? to % A : A, Work));
        var routers = model.AddGroup("router", B, i => new Forwarder(
            to => to / hostsPerRouter == i ? to / A % A : A,
            Work
        ));
        List<Cable> cables = [];
        for (int i = 0; i < hosts.Count; i++)
        {
            cables.AddRange(Lan(hosts[i].Out, hosts[i].In, switches[i / A]));
        }

        for (int i = 0; i < switches.Count; i++)
        {
            cables.AddRange(Lan(switches[i].Out, switches[i].In, routers[i / A]));
        }

        if (B > 1)
        {
            for (int i = 0; i < B; i++)
            {
                cables.Add(new Cable(routers[i].Out, routers[(i + 1) % B].In, Bandwidth, Delay));
            }
        }

        return cables;
    }

    private Cable[] Lan(OutportRef<Packet> up, InportRef<Packet> down, IComponentRef<Forwarder> hub) =>
        [new(up, hub.In, Bandwidth, LanDelay), new(hub.Out, down, Bandwidth, LanDelay)];

    private double Transmission(double speed) => 8.0 * PacketBytes / speed;

    /// <summary>A link's queue holds its bandwidth-delay product, in packets.</summary>
    private int Capacity(Cable cable) =>
        (int)Math.Clamp(cable.Delay * cable.Speed / (8.0 * PacketBytes), MinQueuePackets, int.MaxValue);

    internal readonly record struct Packet(double Sent, int To);

    /// <summary>Who sends to whom.</summary>
    /// <param name="Interval">The mean time between one host's packets.</param>
    /// <param name="Hosts">How many hosts there are.</param>
    /// <param name="Site">How many are behind one router. Those have consecutive numbers.</param>
    /// <param name="Remote">
    /// The probability that a packet is for any host, and not just one behind the same router.
    /// </param>
    /// <param name="Islands">Each host's connected component. Null if all hosts reach each other.</param>
    internal sealed record Traffic(double Interval, int Hosts, int Site, double Remote, int[]? Islands);

    private readonly record struct Cable(OutportRef<Packet> From, InportRef<Packet> To, double Speed, double Delay);

    internal sealed partial class Host([Constant] Traffic traffic) : Component
    {
        [Outport]
        private partial Outport<Packet> Out { get; }

        [Statistic]
        private partial Counter Sent { get; }

        [Statistic]
        private partial Counter Received { get; }

        [Statistic]
        private partial Counter Unroutable { get; }

        [Statistic]
        private partial Tally Latency { get; }

        protected override void Start() => SendTimer.Set(Random.Exponential(traffic.Interval));

        [Timer]
        private void Send()
        {
            // Choose any other host, of the whole network or behind the same router.
            int among = traffic.Site == 1 || Random.Chance(traffic.Remote) ? traffic.Hosts : traffic.Site;
            int to = Index - (Index % among) + Random.Next(among - 1);
            if (to >= Index)
            {
                to++;
            }

            Sent.Add();
            if (traffic.Islands is { } islands && islands[to] != islands[Index])
            {
                Unroutable.Add();
            }
            else
            {
                Out.Send(new Packet(Now, to));
            }

            SendTimer.Set(Random.Exponential(traffic.Interval));
        }

        [Inport]
        private void In(Packet packet)
        {
            Received.Add();
            Latency.Record(Now - packet.Sent);
        }
    }

    /// <summary>A router or a switch.</summary>
    internal sealed partial class Forwarder([Constant] Func<int, int> exitFor, int work) : Component
    {
        [Outport]
        private partial OutportArray<Packet> Out { get; }

        [Inport]
        private void In(Packet packet)
        {
            if (work > 0)
            {
                Labour.Do(work);
            }

            Out[exitFor(packet.To)].Send(packet);
        }
    }
}
