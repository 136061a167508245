namespace Warpline.Models;

/// <summary>
/// A data centre's network as a fat tree of three levels (Al-Fares, Loukissas and Vahdat 2008). Switches store and
/// forward, and a link sends only while it has a credit for a place in the buffer at its other end. Time is in
/// nanoseconds.
/// </summary>
[Model("fat-tree", "A data centre's fat tree of switches, with credits for flow control")]
public sealed partial class FatTree : Model
{
    internal enum Tier
    {
        Edge,
        Aggregation,
        Core,
    }

    /// <summary>The ports of a switch. There are k pods, and k³/4 hosts.</summary>
    [Parameter("ports of a switch, an even number; there are k^3/4 hosts", Min = 2, Max = 256)]
    public int K { get; init; } = 16;

    /// <summary>The share of its link's time for which a host offers packets.</summary>
    [Parameter("share of its link's time for which a host offers packets", Positive = true)]
    public double Load { get; init; } = 0.5;

    /// <summary>The packets that the far end of a link can hold.</summary>
    [Parameter("packets that the far end of a link can hold", Min = 1)]
    public int Credits { get; init; } = 8;

    /// <summary>The time to put a packet on a link.</summary>
    [Parameter("nanoseconds to put a packet on a link", Positive = true)]
    public double PacketTime { get; init; } = 120;

    /// <summary>The time that a signal takes along a link.</summary>
    [Parameter("nanoseconds that a signal takes along a link", Min = 0)]
    public double LinkDelay { get; init; } = 50;

    /// <summary>A switch has this many ports that lead down, and then as many that lead up.</summary>
    private int Half => K / 2;

    private int Hosts => K * Half * Half;

    /// <inheritdoc/>
    public override void Build(ModelBuilder model)
    {
        if (K % 2 != 0)
        {
            throw new ModelException($"k is {K}, but half of a switch's ports lead up. Give an even number.");
        }

        var hosts = model.AddGroup("host", Hosts, _ => new Host(this));
        var edges = model.AddGroup("edge", K * Half, _ => new Switch(this, Tier.Edge));
        var aggregations = model.AddGroup("aggregation", K * Half, _ => new Switch(this, Tier.Aggregation));
        var cores = model.AddGroup("core", Half * Half, _ => new Switch(this, Tier.Core));
        for (int i = 0; i < Hosts; i++)
        {
            Join(hosts[i], 0, edges[i / Half], i % Half);
        }

        for (int i = 0; i < K * Half; i++)
        {
            (int pod, int place) = Math.DivRem(i, Half);
            for (int up = 0; up < Half; up++)
            {
                Join(edges[i], Half + up, aggregations[(pod * Half) + up], place);
                Join(aggregations[i], Half + up, cores[(place * Half) + up], pod);
            }
        }

        model.Until = 100_000;

        void Join(IComponentRef<Device> lower, int upPort, IComponentRef<Device> upper, int downPort)
        {
            model.Connect(lower.Out[upPort], upper.In[downPort], LinkDelay);
            model.Connect(upper.Out[downPort], lower.In[upPort], LinkDelay);
            model.Connect(lower.Freed[upPort], upper.Credit[downPort], LinkDelay);
            model.Connect(upper.Freed[downPort], lower.Credit[upPort], LinkDelay);
        }
    }

    internal readonly record struct Packet(int Destination, double Created);

    /// <summary>What hosts and switches share: ports that queue packets, and send them as credits allow.</summary>
    internal abstract partial class Device(FatTree tree, int portCount) : Component
    {
        private readonly Port[] ports = [.. Enumerable.Range(0, portCount).Select(_ => new Port(tree.Credits))];

        protected FatTree Tree => tree;

        [Outport]
        private partial OutportArray<Packet> Out { get; }

        [Outport]
        private partial OutportArray<Signal> Freed { get; }

        /// <summary>Takes a packet, which keeps its place in its port's buffer until that is freed.</summary>
        protected abstract void Receive(int port, Packet packet);

        protected void Free(int port) => Freed[port].Send(default, tree.LinkDelay);

        protected void Enqueue(int port, Packet packet, int? cameFrom)
        {
            ports[port].Queue.Enqueue((packet, cameFrom));
            SendNext(port);
        }

        [Inport]
        private void In(int port, Packet packet) => Receive(port, packet);

        [Inport]
        private void Credit(int port, Signal credit)
        {
            ports[port].Credits++;
            SendNext(port);
        }

        [Timer(Indexed = true)]
        private void SendNext(int number)
        {
            Port port = ports[number];
            if (SendNextTimer[number].IsSet || port.Credits == 0 || !port.Queue.TryDequeue(out var next))
            {
                return;
            }

            port.Credits--;
            Out[number].Send(next.Packet, tree.PacketTime + tree.LinkDelay);
            SendNextTimer[number].Set(tree.PacketTime);
            if (next.CameFrom is { } input)
            {
                Free(input);
            }
        }

        private sealed class Port(int credits)
        {
            public Queue<(Packet Packet, int? CameFrom)> Queue { get; } = new();

            public int Credits { get; set; } = credits;
        }
    }

    internal sealed partial class Host(FatTree tree) : Device(tree, portCount: 1)
    {
        [Statistic]
        private partial Counter Sent { get; }

        [Statistic]
        private partial Tally Latency { get; }

        protected override void Start() => CreateTimer.Set(Random.Exponential(Tree.PacketTime / Tree.Load));

        protected override void Receive(int port, Packet packet)
        {
            Latency.Record(Now - packet.Created);
            Free(port);
        }

        [Timer]
        private void Create()
        {
            int other = Random.Next(Tree.Hosts - 1);
            Enqueue(0, new Packet(other < Index ? other : other + 1, Now), cameFrom: null);
            Sent.Add();
            Start();
        }
    }

    internal sealed class Switch(FatTree tree, Tier tier) : Device(tree, tree.K)
    {
        protected override void Receive(int port, Packet packet) => Enqueue(PortTo(packet.Destination), packet, port);

        /// <summary>The one way down to a host that lies below, or else any way up.</summary>
        private int PortTo(int host)
        {
            int half = Tree.Half;
            int edge = host / half;
            int pod = edge / half;
            return tier switch
            {
                Tier.Core => pod,
                Tier.Aggregation when pod == Index / half => edge % half,
                Tier.Edge when edge == Index => host % half,
                _ => half + Random.Next(half),
            };
        }
    }
}
