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
        var lane = new Lane(Node, () => lanes.Port, tls, timeout.Token);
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
        var lane = new Lane(Node, () => lanes.Port, null, timeout.Token);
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
        await NeverOpensAsync(Node, lanes.Port, callers);
    }

    [Fact]
    public async Task No_lane_opens_to_another_node_that_has_the_port()
    {
        using Lanes lanes = Listen(null);
        await NeverOpensAsync(Node.WithSystem("other"), lanes.Port, null);
    }

    [Fact]
    public async Task A_caller_that_sends_anything_but_frames_is_disconnected()
    {
        using Lanes lanes = Listen(null);
        using var caller = new TcpClient();
        await caller.ConnectAsync(IPAddress.Loopback, lanes.Port);
        await caller.GetStream().WriteAsync("GET / HTTP/1.1\r\n\r\n"u8.ToArray());
        Assert.Equal($"{Node}\n", await new StreamReader(caller.GetStream()).ReadToEndAsync(timeout.Token));
        Assert.False(arrived.Reader.TryRead(out _));
    }

    public void Dispose()
    {
        timeout.Cancel();
        timeout.Dispose();
        system.Dispose();
        folder.Delete(recursive: true);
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
    private async Task NeverOpensAsync(Address node, int port, NodeTls? tls)
    {
        int tries = 0;
        var lane = new Lane(node, () => Interlocked.Increment(ref tries) == 1 ? port : null, tls, timeout.Token);
        while (Volatile.Read(ref tries) < 2)
        {
            Assert.False(lane.TrySend(Path, FrameOf(1)));
            await Task.Delay(5, timeout.Token);
        }
    }

    private Lanes Listen(NodeTls? tls)
    {
        var lanes = new Lanes(new IPEndPoint(IPAddress.Loopback, 0), tls);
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
