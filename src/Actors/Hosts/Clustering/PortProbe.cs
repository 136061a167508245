using System.Net.Sockets;

namespace Warpline.Clustering;

internal enum PortState
{
    /// <summary>A process has the port. The kernel answers for one that is stopped or collecting garbage.</summary>
    Open,

    /// <summary>The machine is there, and no process has the port.</summary>
    Closed,

    /// <summary>The machine is gone or cut off.</summary>
    Silent,
}

/// <summary>Asks a machine whether a node's process still has its port.</summary>
internal static class PortProbe
{
    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(1);

    /// <param name="address">The node's HOST:PORT.</param>
    public static async Task<PortState> AskAsync(string address)
    {
        int colon = address.LastIndexOf(':');
        int port = int.Parse(address[(colon + 1)..], System.Globalization.CultureInfo.InvariantCulture);
        using var socket = new Socket(SocketType.Stream, ProtocolType.Tcp);
        using var timeout = new CancellationTokenSource(Timeout);
        try
        {
            await socket.ConnectAsync(address[..colon].Trim('[', ']'), port, timeout.Token);
            return PortState.Open;
        }
        catch (SocketException error) when (error.SocketErrorCode == SocketError.ConnectionRefused)
        {
            return PortState.Closed;
        }
        catch (Exception error) when (error is SocketException or OperationCanceledException)
        {
            return PortState.Silent;
        }
    }
}
