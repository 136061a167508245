using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Text;
using Akka.Actor;
using Warpline.Bundles;
using Warpline.Clustering;
using Warpline.Drills.Rig;
using Warpline.LpActors;
using Warpline.Messaging;
using Warpline.Nodes;
using Warpline.Plans;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Tests.Actors;

/// <summary>
/// The real driver, nodes and store in one actor system, where a test decides who is a member. Its one run has no end
/// until it is given one.
/// </summary>
internal sealed class InProcessCluster(ActorSystem system, string address) : IAsyncDisposable
{
    public const string Name = "run";

    private readonly List<(Peer Peer, NodeAgent Agent)> nodes = [];
    private readonly ConcurrentQueue<RunEvent> timeline = new();
    private Task<RunOutcome> driving = null!;
    private RunRecord record = null!;

    public Store Store { get; } = new(StoreAddress.Parse(address));

    public RunCatalog Catalog => new(Store, cluster: "");

    public RunProgress Progress => record.Progress;

    /// <summary>What the test has waited for or passed over.</summary>
    public List<RunEvent> Seen { get; } = [];

    /// <summary>The drills' circuit: all ties and feedback, with an output row for each cycle.</summary>
    public static Bundle Circuit(ExecutionOptions execution, double? until = null)
    {
        var bundler = new Bundler(
            typeof(Warpline.Models.Logic),
            [new("netlist", "scrambler.bench"), new("cycles", "100000000")],
            (_, _) => Encoding.UTF8.GetBytes(Endurance.Netlist)
        );
        Bundle bundle = bundler.Pack(bundler.Plan(new RunOptions { Until = until, Warmup = 3 }).Options, execution);
        return bundle with
        {
            Spec = bundle.Spec with { Extensible = true, CheckpointSeconds = until is null ? 0.03 : null },
        };
    }

    /// <summary>Called with each transfer of components as it begins. It may throw, or change the stream.</summary>
    public Func<Stream, Stream> OnTransfer { get; set; } = stream => stream;

    /// <summary>The node that counts as the coordinator's own.</summary>
    public string? Home { get; set; }

    public NodeAgent Join(string name, int lps = 1)
    {
        var agent = new NodeAgent(
            system,
            new NodeServices(
                name,
                lps,
                lp => system.ActorOf(LpActor.Props).Tell(lp),
                new PlanCache(Store).LoadAsync,
                Store.SnapshotsAsync
            )
            {
                Connect = ConnectAsync,
            }
        );
        IActorRef actor = system.ActorOf(new Props(typeof(NodeActor), [agent]));
        lock (nodes)
        {
            nodes.Add((new Peer(name, actor, IsReachable: true) { IsSelf = name == Home }, agent));
        }

        return agent;
    }

    public void Lose(string name)
    {
        lock (nodes)
        {
            (Peer peer, NodeAgent agent) = nodes.Single(node => node.Peer.Key == name);
            nodes.Remove((peer, agent));
            system.Stop(peer.Actor);
            agent.Dispose();
        }
    }

    public async Task StartAsync(Bundle bundle)
    {
        await Catalog.SubmitAsync(Name, bundle);
        await TakeOverAsync();
    }

    /// <summary>Does as a new coordinator would.</summary>
    public async Task TakeOverAsync()
    {
        StoredRun run = await Catalog.FindAsync(Name);
        record = new RunRecord(run, Store) { Noted = timeline.Enqueue };
        driving = DriveAsync(RunOrder.Of(await PlanOfAsync(run), run.Spec));
    }

    public Task<RunOutcome> EndsAsync() => driving.WaitAsync(Wait.Limit);

    /// <summary>Waits for the next entry of a kind.</summary>
    public async Task<RunEvent> ExpectAsync(RunEventKind kind)
    {
        long deadline = Environment.TickCount64 + (long)Wait.Limit.TotalMilliseconds;
        while (Environment.TickCount64 < deadline)
        {
            bool ended = driving.IsCompleted;
            if (timeline.TryDequeue(out RunEvent? entry))
            {
                Seen.Add(entry);
            }
            else if (ended)
            {
                Assert.Fail($"The run ended with no {kind}: {await driving}");
            }
            else
            {
                await Task.Delay(5);
            }

            if (entry?.Kind == kind)
            {
                return entry;
            }
        }

        throw new TimeoutException($"No {kind} came after:\n{string.Join('\n', Seen)}");
    }

    public async Task PauseAsync()
    {
        await Catalog.RequestAsync(Name, RunRequest.Pause);
        Assert.Equal(RunStatus.Paused, (await EndsAsync()).Status);
    }

    public async Task<RunResult> ResumeAsync(Amendment amendment)
    {
        await Catalog.ResumeAsync(Name, amendment);
        await TakeOverAsync();
        RunOutcome outcome = await EndsAsync();
        return outcome.Result ?? throw new InvalidOperationException(outcome.ToString());
    }

    /// <summary>Lets a run that is at rest go a little further, and holds it to the sequential run.</summary>
    public async Task<RunResult> FinishAsync(Amendment? amendment = null)
    {
        amendment ??= new Amendment();
        RunResult result = await ResumeAsync(amendment with { Until = Math.Ceiling(Progress.Gvt) + 20 });
        result.Outputs = await record.Output.ReadAllAsync();
        ModelPlan plan = await PlanOfAsync(await Catalog.FindAsync(Name));
        Runs.AssertSameAnswer(SequentialRun.Run(plan), result);
        return result;
    }

    public async ValueTask DisposeAsync()
    {
        nodes.ForEach(node => node.Agent.Dispose());
        await Store.DisposeAsync();
    }

    private async Task<Stream> ConnectAsync(string path, CancellationToken cancellation)
    {
        NodeAgent receiver;
        lock (nodes)
        {
            receiver = nodes.Find(node => system.PathOf(node.Peer.Actor) == path).Agent
                ?? throw new IOException("gone");
        }

        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        await socket.ConnectAsync(listener.LocalEndpoint, cancellation);
        Socket accepted = await listener.AcceptSocketAsync(cancellation);
        _ = Task.Factory.StartNew(Receive, cancellation, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        return OnTransfer(new NetworkStream(socket, ownsSocket: true));

        void Receive()
        {
            using var stream = new NetworkStream(accepted, ownsSocket: true);
            receiver.Receive(stream);
        }
    }

    private async Task<ModelPlan> PlanOfAsync(StoredRun run)
    {
        RunTable runs = await Store.RunsAsync();
        return ModelLoader.Plan(await runs.Blobs.BundleAsync(run));
    }

    private async Task<RunOutcome> DriveAsync(RunOrder order)
    {
        RunRecord own = record;
        using IDisposable alive = own.KeepAlive();
        using var directory = new NodeDirectory(system, system.ActorOf(CoordinatorActor.Props), Members);
        RunOutcome outcome = await Task.Run(() =>
            new RunDriver(system, directory, order, own).RunAsync(CancellationToken.None)
        );
        if (outcome.Status != RunStatus.Running)
        {
            await own.EndAsync(outcome, outcome.IsResumable(order.Extensible));
        }

        return outcome;
    }

    private IReadOnlyList<Peer> Members()
    {
        lock (nodes)
        {
            return [.. nodes.Select(node => node.Peer)];
        }
    }
}
