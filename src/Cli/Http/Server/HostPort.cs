using System.Globalization;
using System.Net;
using System.Net.NetworkInformation;
using System.Net.Sockets;

namespace Warpline.Cli.Http;

/// <summary>A HOST:PORT from the command line, with the name of its option for messages.</summary>
internal sealed record HostPort(string Option, string Host, int Port)
{
    /// <summary>
    /// The address to listen on. A name is looked up once, so that what was checked is what is bound.
    /// </summary>
    public IPAddress Address => field ??= IPAddress.TryParse(Host, out IPAddress? ip) ? ip : Resolve();

    public bool IsLoopback => IPAddress.IsLoopback(Address);

    /// <summary>The host by which others reach it.</summary>
    public string PublicHost
    {
        get
        {
            if (Address.Equals(IPAddress.Any) || Address.Equals(IPAddress.IPv6Any))
            {
                return OwnAddress().ToString();
            }

            return Host == "localhost" ? Address.ToString() : Host;
        }
    }

    public static HostPort Parse(string option, string text)
    {
        int colon = text.LastIndexOf(':');
        string host = text[..Math.Max(0, colon)].Trim().ToLowerInvariant();
        bool isHost = Uri.CheckHostName(host) != UriHostNameType.Unknown;
        bool isIPv6WithoutBrackets = host.Contains(':') && host[0] != '[';
        bool hasPort = ushort.TryParse(text[(colon + 1)..], CultureInfo.InvariantCulture, out ushort port);
        return isHost && !isIPv6WithoutBrackets && hasPort
            ? new HostPort(option, host, port)
            : throw new ModelException($"{option} takes HOST:PORT, such as 127.0.0.1:7700; not '{text}'.");
    }

    /// <summary>Fails now, in plain words, if nothing can listen here.</summary>
    public void CheckFree()
    {
        try
        {
            using var socket = new Socket(Address.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
            socket.Bind(new IPEndPoint(Address, Port));
        }
        catch (SocketException error)
        {
            throw new ModelException(
                $"{Option} {this} cannot be listened on: {error.Message}. Choose another address; "
                    + "port 0 takes any free one."
            );
        }
    }

    public override string ToString() => $"{Host}:{Port}";

    /// <summary>This machine's first address, on an interface with a gateway if there is one.</summary>
    private static IPAddress OwnAddress() =>
        (
            from card in NetworkInterface.GetAllNetworkInterfaces()
            where card.OperationalStatus != OperationalStatus.Down
            let properties = card.GetIPProperties()
            from unicast in properties.UnicastAddresses
            where unicast.Address.AddressFamily == AddressFamily.InterNetwork && !IPAddress.IsLoopback(unicast.Address)
            orderby properties.GatewayAddresses.Count == 0
            select unicast.Address
        ).FirstOrDefault() ?? IPAddress.Loopback;

    private IPAddress Resolve()
    {
        try
        {
            return Dns.GetHostAddresses(Host).OrderBy(ip => ip.AddressFamily != AddressFamily.InterNetwork).First();
        }
        catch (SocketException)
        {
            throw new ModelException($"{Option} names the host '{Host}', which is not known.");
        }
    }
}
