using System.Net;
using System.Net.Sockets;
using System.Threading.Channels;
using Akka.Actor;
using Warpline.Cli.Security;
using Warpline.Messaging;

namespace Warpline.Tests.Actors;

public sealed class LaneTests : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("warpline-lanes-");
    private readonly CancellationTokenSource timeout = new(TimeSpan.FromMinutes(2));
    private readonly Channel<byte[]> arrived = Channel.CreateUnbounded<byte[]>();
    private readonly ActorSystem system;
    private readonly IActorRef addressee;

    public LaneTests()
    {
        system = ActorSystem.Create(
            "lanes",
            Akka.Configuration.ConfigurationFactory.ParseString(
                    """
                    akka.actor.provider = remote
                    akka.loglevel = OFF
                    akka.remote.dot-netty.tcp { hostname = 127.0.0.1, port = 0 }
                    """
                )
                .WithFallback(Settings.Cluster)
        );
        addressee = system.ActorOf(Props.Create(() => new Collector(arrived.Writer)));
    }

    private Address Node => ((ExtendedActorSystem)system).Provider.DefaultAddress;

    private ulong Key => LaneEntry.KeyOf(addressee);

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task More_than_the_sockets_hold_arrives_whole_and_in_order(bool secure)
    {
        NodeTls? tls = secure ? Tls("own") : null;
        using Lanes lanes = Listen(tls);
        var lane = NewLane(Node, () => lanes.Port, Handshake(tls));
        await SendAsync(lane, MessageOf(0));
        for (int number = 1; number < 1000; number++)
        {
            Assert.True(lane.TrySend(Key, MessageOf(number)));
        }

        for (int number = 0; number < 1000; number++)
        {
            await ExpectAsync(number);
        }
    }

    [Fact]
    public async Task A_lane_that_broke_refuses_frames_and_then_opens_again()
    {
        Lanes lanes = Listen(null);
        var lane = NewLane(Node, () => lanes.Port, Handshake(null));
        await SendAsync(lane, MessageOf(1));
        await ExpectAsync(1);
        using Lanes successor = Listen(null);
        lanes.Dispose();
        while (lane.TrySend(Key + 1, MessageOf(2)))
        {
            await Task.Delay(5, timeout.Token);
        }

        lanes = successor;
        await SendAsync(lane, MessageOf(3));
        await ExpectAsync(3);
    }

    [Fact]
    public async Task Remoting_carries_the_frames_of_a_node_with_no_lane()
    {
        using Lanes lanes = Listen(null);
        lanes.To(addressee)("by remoting"u8);
        Assert.Equal("by remoting"u8.ToArray(), await arrived.Reader.ReadAsync(timeout.Token));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(17)]
    [InlineData(100_000)]
    public void Messages_are_gathered_by_actor_wherever_the_reads_cut_them(int readBytes)
    {
        var sent = new Serialization.ByteWriter();
        for (int number = 0; number < 9; number++)
        {
            sent.Write(LaneEntry.For(key: (ulong)number % 3, length: number + 1));
            sent.WriteRaw([.. Enumerable.Repeat((byte)number, number + 1)]);
        }

        List<Packet> packets = [];
        var assembler = new PacketAssembler(key => key == 1 ? addressee : null, (_, packet) => packets.Add(packet));
        byte[] buffer = new byte[LaneEntry.Size + readBytes];
        int held = 0;
        foreach (byte[] read in sent.ToArray().Chunk(readBytes))
        {
            read.CopyTo(buffer, held);
            held = assembler.Add(buffer.AsSpan(0, held + read.Length));
        }

        Assert.Equal(
            [
                [1, 1],
                [4, 4, 4, 4, 4],
                [7, 7, 7, 7, 7, 7, 7, 7],
            ],
            packets.SelectMany(MessagesOf)
        );
        Assert.Equal(readBytes > sent.Length ? 1 : 3, packets.Count);
    }

    [Fact]
    public async Task A_delayed_packet_comes_no_sooner_than_it_is_due_and_in_order()
    {
        var line = new DelayLine(TimeSpan.FromMilliseconds(30), jitter: TimeSpan.FromMilliseconds(10));
        var clock = System.Diagnostics.Stopwatch.StartNew();
        for (int number = 0; number < 20; number++)
        {
            byte[] message = MessageOf(number);
            var packet = new Packet(message.Length);
            packet.BeginMessage(message.Length);
            packet.Append(message);
            line.Add(addressee, packet);
        }

        while (line.UntilNext is not null)
        {
            Assert.False(line.DeliverDue() && clock.ElapsedMilliseconds < 20);
            await Task.Delay(1);
        }

        for (int number = 0; number < 20; number++)
        {
            await ExpectAsync(number);
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_transfer_is_read_by_the_node_and_can_be_answered(bool secure)
    {
        NodeTls? tls = secure ? Tls("own") : null;
        using Lanes lanes = Listen(tls);
        lanes.OnTransfer(stream => stream.WriteByte((byte)(stream.ReadByte() + 1)));
        var dialer = new LaneDialer(_ => lanes.Port, Handshake(tls));

        await using Stream transfer = await dialer.ConnectAsync(Node, LanePurpose.Transfer, timeout.Token);
        transfer.WriteByte(41);

        Assert.Equal(42, transfer.ReadByte());
    }

    [Theory]
    [InlineData("own", "foreign")]
    [InlineData("foreign", "own")]
    [InlineData("own", null)]
    public async Task No_lane_opens_unless_each_end_trusts_the_other(string trusted, string? shown)
    {
        using Lanes lanes = Listen(Tls("own"));
        NodeTls? callers = shown is null ? null : Tls(shown) with { Trusts = Tls(trusted).Trusts };
        await NeverOpensAsync(Node, lanes.Port, Handshake(callers));
    }

    [Fact]
    public async Task No_lane_opens_to_another_node_that_has_the_port()
    {
        using Lanes lanes = Listen(null);
        await NeverOpensAsync(Node.WithSystem("other"), lanes.Port, Handshake(null));
    }

    [Fact]
    public async Task An_answer_that_was_meant_for_another_port_opens_no_lane()
    {
        using Lanes lanes = Listen(null);
        using var relayed = new TcpClient();
        await relayed.ConnectAsync(IPAddress.Loopback, lanes.Port);

        await Assert.ThrowsAnyAsync<IOException>(() =>
            Handshake(null).CallAsync(relayed.GetStream(), Node, lanes.Port + 1, LanePurpose.Messages, timeout.Token)
        );
    }

    [Fact]
    public async Task No_lane_opens_for_a_caller_with_another_key()
    {
        using Lanes lanes = Listen(null);

        await NeverOpensAsync(Node, lanes.Port, new LaneHandshake(tls: null, key: [2]));
    }

    [Fact]
    public async Task Callers_who_say_nothing_get_no_thread_and_cannot_keep_a_node_out()
    {
        using Lanes lanes = Listen(Tls("own"));
        int threads = ThreadCount();
        List<TcpClient> strangers = [];
        for (int i = 0; i < 2 * Lanes.MaxStrangers; i++)
        {
            strangers.Add(new TcpClient());
            await strangers[^1].ConnectAsync(IPAddress.Loopback, lanes.Port);
        }

        Assert.Equal(0, await strangers[0].GetStream().ReadAsync(new byte[1], timeout.Token));

        // Other tests start and end a few threads meanwhile.
        Assert.InRange(ThreadCount(), 0, threads + (Lanes.MaxStrangers * 3 / 4));
        await SendAsync(NewLane(Node, () => lanes.Port, Handshake(Tls("own"))), MessageOf(1));
        await ExpectAsync(1);
        strangers.ForEach(stranger => stranger.Dispose());
    }

    [Fact]
    public async Task A_caller_that_sends_anything_but_frames_is_disconnected()
    {
        using Lanes lanes = Listen(null);
        using var caller = new TcpClient();
        await caller.ConnectAsync(IPAddress.Loopback, lanes.Port);
        await Handshake(null).CallAsync(caller.GetStream(), Node, lanes.Port, LanePurpose.Messages, timeout.Token);
        await caller.GetStream().WriteAsync("GET / HTTP/1.1\r\n\r\n"u8.ToArray());
        Assert.Empty(await new StreamReader(caller.GetStream()).ReadToEndAsync(timeout.Token));
        Assert.False(arrived.Reader.TryRead(out _));
    }

    public void Dispose()
    {
        timeout.Cancel();
        timeout.Dispose();
        system.Dispose();
        folder.Delete(recursive: true);
    }

    private static LaneHandshake Handshake(NodeTls? tls) => new(tls, key: [1]);

    private static List<byte[]> MessagesOf(Packet packet)
    {
        List<byte[]> messages = [];
        for (var reader = new Serialization.ByteReader(packet.Messages); !reader.AtEnd; )
        {
            messages.Add(reader.ReadSpan<byte>().ToArray());
        }

        return messages;
    }

    private static int ThreadCount()
    {
        using var process = System.Diagnostics.Process.GetCurrentProcess();
        return process.Threads.Count;
    }

    private static byte[] MessageOf(int number)
    {
        byte[] bytes = new byte[number == 500 ? 3 << 20 : 1 + (number * 7919 % 60_000)];
        new Random(number).NextBytes(bytes);
        return bytes;
    }

    private async Task ExpectAsync(int number)
    {
        byte[] message = await arrived.Reader.ReadAsync(timeout.Token);
        Assert.True(message.SequenceEqual(MessageOf(number)), $"message {number}");
    }

    private Lane NewLane(Address node, Func<int?> port, LaneHandshake handshake) =>
        new(node, new LaneDialer(_ => port(), handshake), lane => Task.Run(lane.Flush), timeout.Token);

    private async Task SendAsync(Lane lane, byte[] frame)
    {
        while (!lane.TrySend(Key, frame))
        {
            await Task.Delay(5, timeout.Token);
        }
    }

    // A lane asks for the port at each try, so a second question means that the first try has failed.
    private async Task NeverOpensAsync(Address node, int port, LaneHandshake handshake)
    {
        int tries = 0;
        var lane = NewLane(node, () => Interlocked.Increment(ref tries) == 1 ? port : null, handshake);
        while (Volatile.Read(ref tries) < 2)
        {
            Assert.False(lane.TrySend(Key, MessageOf(1)));
            await Task.Delay(5, timeout.Token);
        }
    }

    private Lanes Listen(NodeTls? tls)
    {
        var lanes = new Lanes(new IPEndPoint(IPAddress.Loopback, 0), Handshake(tls));
        lanes.Open(system, _ => null);
        lanes.Admit(addressee);
        return lanes;
    }

    private NodeTls Tls(string authority)
    {
        string path = System.IO.Path.Combine(folder.FullName, authority);
        if (!Directory.Exists(path))
        {
            Authority.Issue(path, ["localhost"], days: 2);
        }

        return new Certificates(path).Tls;
    }

    private sealed class Collector(ChannelWriter<byte[]> messages) : UntypedActor
    {
        protected override void OnReceive(object message)
        {
            foreach (
                byte[] bytes in message is Packet packet ? MessagesOf(packet) : [((Frame)message).Payload.ToArray()]
            )
            {
                messages.TryWrite(bytes);
            }
        }
    }
}
