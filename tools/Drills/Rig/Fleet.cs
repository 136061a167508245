using System.Net.Http.Headers;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace Warpline.Drills.Rig;

/// <summary>A node's process.</summary>
internal sealed record Node(string Name, Child Process, string Url)
{
    public Host? Host { get; init; }

    /// <summary>What started it.</summary>
    public IReadOnlyList<string> Command { get; init; } = [];

    /// <summary>
    /// Whether a drill has frozen it, cut it off or told it to go, so that it is not to be asked anything.
    /// </summary>
    public bool IsAway { get; set; }
}

internal sealed record Member(string Name, string Status, bool Coordinator);

internal sealed record Share(string Name, int Lps, int Components);

/// <summary>What <c>GET /api/runs/{run}</c> says.</summary>
internal sealed record RunState(string Status, double Gvt, int Epoch, double? CheckpointGvt, Share[] Nodes);

/// <summary>Node processes on one store, watched through their HTTP API alone.</summary>
internal sealed partial class Fleet(Bench bench, string store, Network? network = null) : IDisposable
{
    private readonly List<Node> nodes = [];
    private int started;

    public Bench Bench => bench;

    public string Store => store;

    /// <summary>How many LPs each node offers.</summary>
    public int Lps { get; init; } = 1;

    /// <summary>More options for every node.</summary>
    public string[] Options { get; init; } = [];

    /// <summary>The nodes that are alive and not away.</summary>
    public Node[] Working
    {
        get
        {
            lock (nodes)
            {
                return [.. nodes.Where(node => !node.IsAway && !node.Process.HasExited)];
            }
        }
    }

    /// <summary>How to trust the nodes, if they serve HTTPS. Set it before the first request.</summary>
    public SocketsHttpHandler Handler { get; } =
        new()
        {
            UseProxy = false,
            ConnectCallback = network is null
                ? null
                : (context, cancellation) => network!.ConnectAsync(context.DnsEndPoint, cancellation),
        };

    public HttpClient Http =>
        field ??= new(Handler)
        {
            Timeout = TimeSpan.FromSeconds(20),
            DefaultRequestHeaders = { Authorization = new AuthenticationHeaderValue("Bearer", bench.Token) },
        };

    /// <summary>Starts a node, on loopback or on a host of its own, and waits until it is a member.</summary>
    public async Task<Node> StartAsync() => await UpAsync(await LaunchAsync());

    /// <summary>Starts nodes, all at once, until so many are working.</summary>
    public async Task<Node[]> GrowAsync(int count)
    {
        await Task.WhenAll(
            Enumerable.Range(0, Math.Max(0, count - Working.Length)).Select(_ => LaunchAsync()).ToArray()
        );
        await SettleAsync();
        return Working;
    }

    /// <summary>Waits until each working node sees the working nodes up, and no others.</summary>
    public Task SettleAsync() => Wait.UntilAsync("the nodes to agree on their cluster", async () =>
        {
            Node[] working = Working;
            string[] names = [.. working.Select(node => node.Name).Order()];
            Member[][] views = await Task.WhenAll(working.Select(MembersAsync));
            return views.All(members =>
                members.All(member => member.Status == "up")
                && members.Select(member => member.Name).Order().SequenceEqual(names)
            );
        });

    /// <summary>Starts a node, and waits only until it serves HTTP.</summary>
    public async Task<Node> LaunchAsync()
    {
        string name = $"n{Interlocked.Increment(ref started)}";
        Host? host = network is null ? null : await network.AddAsync();
        string[] where = host is null
            ? ["--bind", $"127.0.0.1:{Ports.Take()}", "--http", "127.0.0.1:0"]
            : ["--bind", "0.0.0.0:7700", "--http", "0.0.0.0:7780", "--insecure"];
        return await LaunchAsync(
            name,
            [
                .. host?.Enter ?? [],
                Bench.Tool,
                "node",
                "--name",
                name,
                "--store",
                store,
                "--lps",
                $"{Lps}",
                .. where,
                .. Options,
            ],
            host
        );
    }

    /// <summary>Starts a node that has been told to end again, on the same address.</summary>
    public async Task<Node> RestartAsync(Node node)
    {
        await node.Process.ExitAsync();
        return await LaunchAsync(node.Name, node.Command, node.Host);
    }

    public async Task<Node> LaunchAsync(string name, IReadOnlyList<string> command, Host? host)
    {
        Child process = bench.Launch(command);
        await process.SaysAsync("Serving the API at");
        var node = new Node(name, process, Served().Match(process.Errors).Groups[1].Value)
        {
            Host = host,
            Command = command,
        };
        lock (nodes)
        {
            nodes.Add(node);
        }

        return node;
    }

    public async Task<Node> UpAsync(Node node)
    {
        await Wait.UntilAsync($"{node.Name} to be healthy", async () =>
            await GetAsync<object>(node, "/healthz") is not null
        );
        return node;
    }

    /// <summary>
    /// Starts a command as a client of the cluster. A run is held to all the nodes, unless it is tuned otherwise, since
    /// on one machine it would often be faster on one.
    /// </summary>
    public Child Client(params IEnumerable<string> arguments)
    {
        string[] words = [.. arguments];
        bool holdsNodes =
            words is ["run", ..] && !words.Any(word => word.StartsWith("nodes=", StringComparison.Ordinal));
        string[] tune = holdsNodes ? ["--tune", "nodes=all"] : [];
        return bench.Launch([
            .. network?.Hub.Enter ?? [],
            Bench.Tool,
            .. words,
            .. tune,
            "--cluster",
            Working[0].Url,
            "--json",
        ]);
    }

    public async Task<Member[]> MembersAsync(Node node) => (await GetAsync<Members>(node, "/api/cluster"))?.Nodes ?? [];

    public Task<Node> CoordinatorAsync() =>
        Wait.ForAsync("a coordinator", async () =>
            (await MembersAsync(Working[0])).FirstOrDefault(member => member.Coordinator) is { } oldest
                ? Working.FirstOrDefault(node => node.Name == oldest.Name)
                : null
        );

    public async Task<Node> WorkerAsync()
    {
        Node coordinator = await CoordinatorAsync();
        return Working.Last(node => node != coordinator);
    }

    /// <summary>Waits until a run's state is as described. A run that has failed never will be.</summary>
    public Task<RunState> UntilAsync(string run, string what, Func<RunState, bool> holds) =>
        Wait.ForAsync($"{run}: {what}", async () =>
        {
            RunState? state = await GetAsync<RunState>(Working[0], $"/api/runs/{run}");
            if (state is null || holds(state))
            {
                return state;
            }

            return state.Status is "failed" or "finished" or "cancelled"
                ? throw new DrillException($"The run {run} is {state.Status}, and {what} was still awaited.")
                : null;
        });

    /// <summary>
    /// Waits until GVT advances within one epoch after <paramref name="after"/>, with components on the working nodes,
    /// or on nodes that are <paramref name="placed"/>.
    /// </summary>
    public Task<RunState> AdvancesAsync(string run, int after = 0, Func<string[], bool>? placed = null)
    {
        RunState? last = null;
        string[] wanted = [.. Working.Select(node => node.Name).Order()];
        return UntilAsync(run, $"GVT to advance on {string.Join(", ", wanted)} after epoch {after}", now =>
        {
            string[] hosts = [.. now.Nodes.Where(node => node.Components > 0).Select(node => node.Name)];
            bool there =
                now.Status == "running"
                && now.Epoch > after
                && (placed?.Invoke(hosts) ?? hosts.Order().SequenceEqual(wanted));
            bool advanced = there && last?.Epoch == now.Epoch && now.Gvt > last.Gvt;
            last = now;
            return advanced;
        });
    }

    /// <summary>A run's timeline, a line for each entry.</summary>
    public async Task<string> TimelineAsync(string run)
    {
        Timeline timeline = await Wait.ForAsync("a timeline", () =>
            GetAsync<Timeline>(Working[0], $"/api/runs/{run}/events")
        );
        return string.Join('\n', timeline.Events.Select(entry => entry.Text));
    }

    /// <summary>Sends a signal. Any but Continue takes the node out of <see cref="Working"/>.</summary>
    public static void Send(Node node, UnixSignal signal)
    {
        node.IsAway = signal != UnixSignal.Continue;
        node.Process.Send(signal);
    }

    public void Dispose()
    {
        nodes.ForEach(node => node.Process.Dispose());
        Http.Dispose();
    }

    [GeneratedRegex(@"Serving the API at (\S+),")]
    private static partial Regex Served();

    private async Task<T?> GetAsync<T>(Node node, string route)
        where T : class
    {
        try
        {
            return JsonSerializer.Deserialize<T>(
                await Http.GetStringAsync(node.Url + route),
                JsonSerializerOptions.Web
            );
        }
        catch (Exception error) when (error is HttpRequestException or TaskCanceledException)
        {
            return null;
        }
    }

    private sealed record Members(Member[] Nodes);

    private sealed record Entry(string Text);

    private sealed record Timeline(Entry[] Events);
}
