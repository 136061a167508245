using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using Warpline.Channels;
using Warpline.Events;
using Warpline.Models;
using Warpline.Plans;
using Warpline.Serialization;

namespace Warpline.Benchmarks;

/// <summary>What each thing that an LP's thread does takes on the virtual clock, in seconds.</summary>
internal sealed record Costs
{
    /// <summary>An event for which no state is saved.</summary>
    public double Event { get; init; }

    /// <summary>What saving state adds to an event. Undoing one is taken to cost as much as running it.</summary>
    public double Saving { get; init; }

    /// <summary>A message through an actor's mailbox. Each turn is one.</summary>
    public double ActorMessage { get; init; }

    /// <summary>Making, numbering, encoding, reading and acknowledging a batch, at both ends together.</summary>
    public double Batch { get; init; }

    /// <summary>Putting one LP's events into a bundle, and taking them out for it, at both ends together.</summary>
    public double Segment { get; init; }

    /// <summary>Adding up one LP's count in a report.</summary>
    public double EventCount { get; init; }

    /// <summary>A write to a socket, and its read.</summary>
    public double Write { get; init; }

    /// <summary>A byte on its way from one node's LP to another's, at both ends together.</summary>
    public double Byte { get; init; }

    /// <summary>The one-way delay between nodes.</summary>
    public double Delay { get; init; }

    /// <summary>The time for which a byte occupies a node's link.</summary>
    public double ByteOnLink { get; init; }

    /// <summary>Measures the costs that do not depend on the model.</summary>
    public static Costs OfMessages()
    {
        const string Small = "phold components=64 --until 4000";
        double turns =
            1 / Setup.Run("", Small, "--protocol sequential --lps 1 --checkpoint-every 1h turn=1").Run().Rate;
        double write = TimeOfWrite(events: 1);
        double full = TimeOfWrite(Warpline.Channels.Batch.MaxEvents);
        return new Costs
        {
            Segment = Enumerable.Range(0, 3).Min(_ => TimeOfSegment()),
            EventCount = Enumerable.Range(0, 3).Min(_ => TimeOfCount()),
            ActorMessage = turns,
            Batch = Enumerable.Range(0, 3).Min(_ => TimeOfBatch()),
            Write = write,
            Byte = (full - write) / (Warpline.Channels.Batch.MaxEvents * Events.Event.Size),
        };
    }

    /// <summary>
    /// These costs with those of a model's events. They are measured with both cores busy, as a node's would be.
    /// </summary>
    public Costs WithEventsOf(string model, bool speculates)
    {
        Contender plain = Setup.Doubled(model);
        Contender saving = Setup.Run("", model, "--protocol timewarp --lps 1 lookahead=off") with { IsDoubled = true };
        double each = 2 / plain.Run().Rate;
        return this with { Event = each, Saving = speculates ? Math.Max(0, (2 / saving.Run().Rate) - each) : 0 };
    }

    /// <summary>
    /// Many LPs with few events do little but handle batches. The virtual clock's own work is in this too.
    /// </summary>
    private static double TimeOfBatch()
    {
        var plan = new ModelPlan(
            new Phold
            {
                Components = 512,
                Population = 8,
                Remote = 1,
            },
            new RunOptions { Until = 100 }
        );
        var cluster = new VirtualCluster(plan, Protocol.Window, nodes: 32, cores: 1, new Costs { ActorMessage = 1e-6 });
        var clock = Stopwatch.StartNew();
        cluster.Run(from: 0);
        return clock.Elapsed.TotalSeconds / cluster.Batches;
    }

    private static double TimeOfCount()
    {
        const int Lps = 1024;
        const int Reports = 4000;
        var counts = new Gvt.EventCounts();
        var clock = Stopwatch.StartNew();
        for (int i = 0; i < Lps * Reports; i++)
        {
            counts.Add(new Gvt.EventCount(i * 7 % Lps, 1, 0));
        }

        return clock.Elapsed.TotalSeconds / (Lps * Reports);
    }

    /// <summary>A segment of ten events is copied and counted twice, among the drafts of a thousand peers.</summary>
    private static double TimeOfSegment()
    {
        const int Size = 10;
        const int Repeats = 2_000_000;
        Batch[] drafts = [.. Enumerable.Range(0, 1024).Select(_ => new Batch { Events = new Event[Size] })];
        var bundle = new Batch();
        var clock = Stopwatch.StartNew();
        for (int i = 0; i < Repeats; i++)
        {
            bundle.Count = bundle.Count + Size > Warpline.Channels.Batch.MaxEvents ? 0 : bundle.Count;
            bundle.Append(drafts[i * 7 % drafts.Length], 0, Size);
        }

        return 2 * ((clock.Elapsed.TotalSeconds / Repeats) + TimeOfCount());
    }

    /// <summary>Takes a batch as far as a lane would, on loopback, with all its copies.</summary>
    private static double TimeOfWrite(int events)
    {
        const int Repeats = 20_000;
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        using var client = new TcpClient { NoDelay = true };
        client.Connect((IPEndPoint)listener.LocalEndpoint);
        using TcpClient server = listener.AcceptTcpClient();
        ObjectCodec codec = new ModelPlan(new Phold(), new RunOptions()).Codec;
        var batch = new Batch { Events = new Event[events], Count = events };
        var encoded = new ByteWriter();
        WireFormat.Write(encoded, batch, codec);
        byte[] lane = new byte[encoded.Length];
        byte[] packet = new byte[encoded.Length];
        var clock = Stopwatch.StartNew();
        for (int i = 0; i < Repeats; i++)
        {
            encoded.Length = 0;
            WireFormat.Write(encoded, batch, codec);
            encoded.Written.CopyTo(lane);
            client.GetStream().Write(lane);
            server.GetStream().ReadExactly(lane);
            lane.CopyTo(packet, 0);
            WireFormat.Read(packet, codec, batch.Events);
        }

        return clock.Elapsed.TotalSeconds / Repeats;
    }
}
