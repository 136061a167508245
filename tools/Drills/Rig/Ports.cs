using System.Net;
using System.Net.Sockets;

namespace Warpline.Drills.Rig;

/// <summary>Loopback ports for servers that must come back on the same one.</summary>
internal static class Ports
{
    private static readonly HashSet<int> Taken = [];

    /// <summary>
    /// A free port below the range that the system hands out, so that nothing takes it while its server is stopped.
    /// </summary>
    public static int Take()
    {
        lock (Taken)
        {
            while (true)
            {
                int port = Random.Shared.Next(20_000, 32_000);
                if (Taken.Add(port) && IsFree(port))
                {
                    return port;
                }
            }
        }
    }

    private static bool IsFree(int port)
    {
        using var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            socket.Bind(new IPEndPoint(IPAddress.Loopback, port));
            return true;
        }
        catch (SocketException error) when (error.SocketErrorCode == SocketError.AddressAlreadyInUse)
        {
            return false;
        }
    }
}
