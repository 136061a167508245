using System.Net.Sockets;
using Akka.Actor;

namespace Warpline.Messaging;

/// <summary>Opens connections to other nodes' lanes.</summary>
/// <param name="portOf">Knows where a node listens, if it is a member and has lanes.</param>
/// <param name="handshake">Proves that this node is one of the cluster.</param>
internal sealed class LaneDialer(Func<Address, int?> portOf, LaneHandshake handshake)
{
    /// <summary>
    /// Linux's TCP_USER_TIMEOUT. Without it, a connection that a firewall has dropped would seem alive for minutes.
    /// </summary>
    private const int UserTimeout = 18;

    /// <summary>The receiver of a transfer may stop for a long garbage collection.</summary>
    private static readonly TimeSpan TransferTimeout = TimeSpan.FromSeconds(60);

    public bool Knows(Address node) => portOf(node) is not null;

    public async Task<Stream> ConnectAsync(Address node, LanePurpose purpose, CancellationToken cancellation)
    {
        int port = portOf(node) ?? throw new IOException("the node has no lanes");
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        try
        {
            using var timeout = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
            timeout.CancelAfter(Lanes.PeerTimeout);
            await socket.ConnectAsync(node.Host!.Trim('[', ']'), port, timeout.Token);

            // If these were set before connecting, the socket could not try a host's other addresses.
            int milliseconds = (int)
                (purpose == LanePurpose.Transfer ? TransferTimeout : Lanes.PeerTimeout).TotalMilliseconds;
            socket.ReceiveTimeout = milliseconds;
            if (OperatingSystem.IsLinux())
            {
                socket.SetRawSocketOption((int)SocketOptionLevel.Tcp, UserTimeout, BitConverter.GetBytes(milliseconds));
            }

            var stream = new NetworkStream(socket, ownsSocket: true);
            return await handshake.CallAsync(stream, node, port, purpose, timeout.Token);
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }
}
