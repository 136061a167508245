using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Threading.Channels;
using Akka.Actor;
using Warpline.Cli.Security;
using Warpline.Messaging;

namespace Warpline.Tests.Actors;

public sealed class LaneTests : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("warpline-lanes-");
    private readonly CancellationTokenSource timeout = new(TimeSpan.FromMinutes(2));
    private readonly Channel<Frame> arrived = Channel.CreateUnbounded<Frame>();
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

    private byte[] Path => Encoding.UTF8.GetBytes(system.PathOf(addressee));

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task More_than_the_sockets_hold_arrives_whole_and_in_order(bool secure)
    {
        NodeTls? tls = secure ? Tls("own") : null;
        using Lanes lanes = Listen(tls);
        var lane = new Lane(Node, () => lanes.Port, Handshake(tls), timeout.Token);
        await SendAsync(lane, FrameOf(0));
        for (int number = 1; number < 1000; number++)
        {
            Assert.True(lane.TrySend(Path, FrameOf(number)));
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
        var lane = new Lane(Node, () => lanes.Port, Handshake(null), timeout.Token);
        await SendAsync(lane, FrameOf(1));
        await ExpectAsync(1);
        using Lanes successor = Listen(null);
        lanes.Dispose();
        while (lane.TrySend("nobody"u8, FrameOf(2)))
        {
            await Task.Delay(5, timeout.Token);
        }

        lanes = successor;
        await SendAsync(lane, FrameOf(3));
        await ExpectAsync(3);
    }

    [Fact]
    public async Task Remoting_carries_the_frames_of_a_node_with_no_lane()
    {
        using Lanes lanes = Listen(null);
        Frame.Send(lanes.To(addressee), "by remoting"u8);
        Assert.Equal("by remoting"u8.ToArray(), (await arrived.Reader.ReadAsync(timeout.Token)).Payload.ToArray());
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
            Handshake(null).CallAsync(relayed.GetStream(), Node, lanes.Port + 1, timeout.Token)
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
        await SendAsync(new Lane(Node, () => lanes.Port, Handshake(Tls("own")), timeout.Token), FrameOf(1));
        await ExpectAsync(1);
        strangers.ForEach(stranger => stranger.Dispose());
    }

    [Fact]
    public async Task A_caller_that_sends_anything_but_frames_is_disconnected()
    {
        using Lanes lanes = Listen(null);
        using var caller = new TcpClient();
        await caller.ConnectAsync(IPAddress.Loopback, lanes.Port);
        await Handshake(null).CallAsync(caller.GetStream(), Node, lanes.Port, timeout.Token);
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

    private static int ThreadCount()
    {
        using var process = System.Diagnostics.Process.GetCurrentProcess();
        return process.Threads.Count;
    }

    private static byte[] FrameOf(int number)
    {
        byte[] bytes = new byte[Frame.HeaderBytes + 1 + (number * 7919 % Frame.MaxPayload)];
        new Random(number).NextBytes(bytes);
        return bytes;
    }

    private async Task ExpectAsync(int number)
    {
        Frame frame = await arrived.Reader.ReadAsync(timeout.Token);
        Assert.True(frame.Bytes.SequenceEqual(FrameOf(number)), $"frame {number}");
    }

    private async Task SendAsync(Lane lane, byte[] frame)
    {
        while (!lane.TrySend(Path, frame))
        {
            await Task.Delay(5, timeout.Token);
        }
    }

    // A lane asks for the port at each try, so a second question means that the first try has failed.
    private async Task NeverOpensAsync(Address node, int port, LaneHandshake handshake)
    {
        int tries = 0;
        var lane = new Lane(node, () => Interlocked.Increment(ref tries) == 1 ? port : null, handshake, timeout.Token);
        while (Volatile.Read(ref tries) < 2)
        {
            Assert.False(lane.TrySend(Path, FrameOf(1)));
            await Task.Delay(5, timeout.Token);
        }
    }

    private Lanes Listen(NodeTls? tls)
    {
        var lanes = new Lanes(new IPEndPoint(IPAddress.Loopback, 0), Handshake(tls));
        lanes.Open(system, _ => null);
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

    private sealed class Collector(ChannelWriter<Frame> frames) : UntypedActor
    {
        protected override void OnReceive(object message) => frames.TryWrite((Frame)message);
    }
}
