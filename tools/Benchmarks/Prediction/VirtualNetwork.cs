using Warpline.Messaging;

namespace Warpline.Benchmarks;

/// <summary>
/// A message for an actor. Messages for the same actor that arrive together share one trip through its mailbox.
/// </summary>
internal readonly record struct Letter(object Actor, VirtualCore Core, Action Handle);

/// <summary>
/// The lanes between virtual nodes. As in the real ones, messages gather until a core writes them between its turns,
/// and the lanes are dealt out among the cores. The delay has a seeded jitter of a fifth.
/// </summary>
internal sealed class VirtualNetwork(VirtualClock clock, VirtualCore[][] nodes, Costs costs)
{
    private const double Jitter = 0.2;

    private readonly Dictionary<(int From, int To, int Stripe), Lane> lanes = [];
    private readonly Dictionary<VirtualCore, Flusher> flushers = nodes
        .SelectMany(cores => cores)
        .ToDictionary(core => core, _ => new Flusher());
    private readonly double[] linkFreeAt = new double[nodes.Length];
    private RandomStream random = new(1);

    public int Stripes { get; } = Lanes.StripesFor(nodes[0].Length, nodes.Length - 1);

    public void Send(int from, int to, int stripe, double bytes, Letter letter)
    {
        if (!lanes.TryGetValue((from, to, stripe), out Lane? lane))
        {
            lane = new Lane(from, CoreOf(from, to, stripe), CoreOf(to, from, stripe));
            lanes[(from, to, stripe)] = lane;
        }

        lane.Letters.Add(letter);
        lane.Bytes += bytes;
        Flusher flusher = flushers[lane.Writer];
        if (lane.Letters.Count == 1)
        {
            flusher.Waiting.Add(lane);
        }

        if (!flusher.IsQueued)
        {
            flusher.IsQueued = true;
            lane.Writer.Add(() => Flush(lane.Writer, flusher));
        }
    }

    /// <summary>The first core is dealt to last, since it also has the relay.</summary>
    private VirtualCore CoreOf(int node, int other, int stripe) =>
        nodes[node][^(1 + (((other * Stripes) + stripe) % nodes[node].Length))];

    private void Flush(VirtualCore core, Flusher flusher)
    {
        if (core.Time < flusher.NextDue && core.HasWaitingJob)
        {
            core.Add(() => Flush(core, flusher));
            return;
        }

        flusher.NextDue = core.Time + (flusher.Waiting.Count * costs.Write / 2 / LaneFlusher.MostShare);
        foreach (Lane lane in flusher.Waiting)
        {
            Write(core, lane);
        }

        flusher.Waiting.Clear();
        flusher.IsQueued = false;
    }

    private void Write(VirtualCore core, Lane lane)
    {
        Letter[] letters = [.. lane.Letters];

        // The other half of a byte's cost is the LPs' own, to encode and decode it.
        double eachEnd = (costs.Write / 2) + (lane.Bytes * costs.Byte / 4);
        core.Spend(eachEnd);
        linkFreeAt[lane.From] = Math.Max(linkFreeAt[lane.From], core.Time) + (lane.Bytes * costs.ByteOnLink);
        double delay = costs.Delay * (1 + (Jitter * ((2 * random.NextDouble()) - 1)));
        lane.LastArrival = Math.Max(lane.LastArrival, linkFreeAt[lane.From] + delay);
        clock.At(lane.LastArrival, () => lane.Reader.Add(() => Read(lane.Reader, eachEnd, letters)));
        lane.Letters.Clear();
        lane.Bytes = 0;
    }

    private void Read(VirtualCore core, double seconds, Letter[] letters)
    {
        core.Spend(seconds);
        core.Then(() =>
        {
            foreach (IGrouping<object, Letter> packet in letters.GroupBy(letter => letter.Actor))
            {
                VirtualCore receiver = packet.First().Core;
                receiver.Add(() =>
                {
                    receiver.Spend(costs.ActorMessage);
                    foreach (Letter letter in packet)
                    {
                        letter.Handle();
                    }
                });
            }
        });
    }

    private sealed record Lane(int From, VirtualCore Writer, VirtualCore Reader)
    {
        public List<Letter> Letters { get; } = [];

        public double Bytes { get; set; }

        public double LastArrival { get; set; }
    }

    private sealed class Flusher
    {
        public List<Lane> Waiting { get; } = [];

        public bool IsQueued { get; set; }

        public double NextDue { get; set; }
    }
}
