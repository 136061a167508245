using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Warpline.Drills.Rig;

/// <summary>
/// Network and mount namespaces that stand for one machine. They last as long as their holder, a process that ends when
/// this one closes its input.
/// </summary>
internal sealed record Host(string Address, Child Holder)
{
    /// <summary>Put before a command, runs it on this host.</summary>
    public string[] Enter => ["nsenter", "--target", $"{Holder.Id}", "--net", "--mount", "--wd=.", "--"];

    public Task ShellAsync(string script) => Child.RunAsync([.. Enter, "sh", "-ec", script]);

    /// <summary>Drops every packet to and from these hosts, and tells neither end.</summary>
    public Task CutOffAsync(IEnumerable<Host> others)
    {
        string set = string.Join(", ", others.Select(other => other.Address));
        return ShellAsync(
            $$"""
            nft -f - <<END
            table inet cut {
              chain incoming { type filter hook input priority 0; ip saddr { {{set}} } drop; }
              chain outgoing { type filter hook output priority 0; ip daddr { {{set}} } drop; }
            }
            END
            """
        );
    }

    public Task ReconnectAsync() => ShellAsync("nft delete table inet cut");
}

/// <summary>Hosts on a bridge in a namespace of its own. The machine's own network is not touched.</summary>
internal sealed class Network : IDisposable
{
    private const int NetworkNamespace = 0x40000000;

    private readonly List<Host> hosts = [];
    private readonly SemaphoreSlim adding = new(1);

    /// <summary>The host that has the bridge. Clients run there.</summary>
    public Host Hub => hosts[0];

    /// <summary>It takes root, iproute2, nftables, and a kernel that allows all of them.</summary>
    public static async Task<bool> IsAvailableAsync()
    {
        if (!OperatingSystem.IsLinux())
        {
            return false;
        }

        using var trial = new Child([
            "unshare",
            "--net",
            "--mount",
            "sh",
            "-ec",
            "ip link add name hub type bridge; ip link add name to1 type veth peer name eth0; nft add table inet t",
        ]);
        return (await trial.ExitAsync()).ExitCode == 0;
    }

    public async Task<Host> AddAsync()
    {
        await adding.WaitAsync();
        try
        {
            if (hosts.Count == 0)
            {
                Host hub = await HoldAsync();
                await hub.ShellAsync(
                    $"ip link add name hub type bridge; ip address add {Hub.Address}/24 dev hub; ip link set hub up"
                );
            }

            Host host = await HoldAsync();
            await Hub.ShellAsync(
                $"ip link add name to{hosts.Count} type veth peer name eth0 netns {host.Holder.Id}; "
                    + $"ip link set to{hosts.Count} master hub up"
            );
            await host.ShellAsync($"ip address add {host.Address}/24 dev eth0; ip link set eth0 up");
            return host;
        }
        finally
        {
            adding.Release();
        }
    }

    /// <summary>
    /// Connects from the hub. A socket stays in the namespace of the thread that made it, which is then thrown away.
    /// </summary>
    public async ValueTask<Stream> ConnectAsync(DnsEndPoint to, CancellationToken cancellation)
    {
        Socket socket = await Task.Factory.StartNew(
            () =>
            {
                using SafeFileHandle hub = File.OpenHandle($"/proc/{Hub.Holder.Id}/ns/net");
                return SetNamespace((int)hub.DangerousGetHandle(), NetworkNamespace) == 0
                    ? new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp)
                    : throw new DrillException("The hub's namespace cannot be entered.");
            },
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default
        );
        await socket.ConnectAsync(IPAddress.Parse(to.Host), to.Port, cancellation);
        return new NetworkStream(socket, ownsSocket: true);
    }

    public void Dispose()
    {
        hosts.ForEach(host => host.Holder.Dispose());
        adding.Dispose();
    }

    [DllImport("libc", EntryPoint = "setns")]
    private static extern int SetNamespace(int file, int kind);

    private async Task<Host> HoldAsync()
    {
        var host = new Host(
            $"10.77.0.{hosts.Count + 1}",
            new Child(["unshare", "--net", "--mount", "sh", "-ec", "ip link set lo up; echo ready >&2; exec cat"])
        );
        hosts.Add(host);
        await host.Holder.SaysAsync("ready");
        return host;
    }
}
