using System.Net.Sockets;
using Akka.Actor;

namespace Warpline.Messaging;

/// <summary>
/// The receiving end of a connection to the lanes' port. It puts messages in their actors' mailboxes, and disconnects
/// if anything else comes.
/// </summary>
internal sealed class LaneReader(Socket socket)
{
    private const int BufferBytes = 256 << 10;
    private const int KeepAliveSeconds = 60;

    private volatile bool isInHandshake = true;

    public bool IsInHandshake => isInHandshake;

    public void Close() => socket.Dispose();

    public async Task RunAsync(Receivers receivers, LaneHandshake handshake, CancellationToken closed)
    {
        try
        {
            await using var polled = new PolledStream(socket);
            using CancellationTokenRegistration closing = closed.Register(polled.Dispose);
            (Stream stream, LanePurpose purpose) = await AdmitAsync(polled, receivers.Self, handshake);
            await using (stream)
            {
                await (
                    purpose == LanePurpose.Messages
                        ? ReadMessagesAsync(stream, polled, receivers)
                        : Task.Factory.StartNew(
                            () => receivers.Transfer(stream),
                            closed,
                            TaskCreationOptions.LongRunning,
                            TaskScheduler.Default
                        )
                );
            }
        }
        catch (Exception error) when (Lane.IsBreak(error))
        {
            // The sender falls back on remoting, or gives its move up.
        }
        finally
        {
            isInHandshake = false;
            Close();
        }
    }

    private static async Task ReadMessagesAsync(Stream stream, PolledStream polled, Receivers receivers)
    {
        DelayLine delays = receivers.NewDelayLine();
        var assembler = new PacketAssembler(receivers.Find, delays.Add);
        polled.IsWatched = true;
        Task reading = ReadAsync(stream, assembler);

        // The first read is waiting now, so from here on only whoever has the watch touches the lane.
        var watch = new LaneWatch(polled, delays);
        LanePoller poller = receivers.NextPoller();
        new Thread(() => watch.Run(poller.Take)) { IsBackground = true, Name = "warpline-lane" }.Start();
        await reading;
    }

    private static async Task ReadAsync(Stream stream, PacketAssembler assembler)
    {
        byte[] buffer = new byte[BufferBytes];
        int held = 0;
        while (await stream.ReadAsync(buffer.AsMemory(held), CancellationToken.None) is > 0 and var read)
        {
            held = assembler.Add(buffer.AsSpan(0, held + read));
        }
    }

    private async Task<(Stream, LanePurpose)> AdmitAsync(Stream stream, Address self, LaneHandshake handshake)
    {
        using var timeout = new CancellationTokenSource(Lanes.PeerTimeout);
        using CancellationTokenRegistration closing = timeout.Token.Register(Close);
        try
        {
            // This end seldom writes again, so nothing else would tell it of a peer that vanished.
            socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
            socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, KeepAliveSeconds);
            socket.NoDelay = true;
            int port = ((System.Net.IPEndPoint)socket.LocalEndPoint!).Port;
            return await handshake.AnswerAsync(stream, self, port, timeout.Token);
        }
        finally
        {
            isInHandshake = false;
        }
    }
}
