using Akka.Actor;
using Akka.TestKit;
using Akka.TestKit.Xunit2;
using Warpline.Drills.Rig;
using Warpline.Graphs;
using Warpline.LpActors;
using Warpline.Messaging;
using Warpline.Nodes;
using Warpline.Plans;
using Warpline.Protocols;
using Warpline.Serialization;
using Warpline.Storage;
using Warpline.Types;

namespace Warpline.Tests.Actors;

public sealed class MessagingTests() : TestKit(Config)
{
    internal static Akka.Configuration.Config Config => Settings.Embedded.WithFallback(DefaultConfig);

    [Fact]
    public async Task A_message_over_the_frame_limit_arrives_whole_and_one_with_a_gap_never_does()
    {
        byte[] message = System.Security.Cryptography.RandomNumberGenerator.GetBytes((2 * Frame.MaxPayload) + 1);
        Frame.Send(TestActor, message);
        var serializer = new FrameSerializer((ExtendedActorSystem)Sys);
        List<Frame> frames = [];
        while (frames.Count < 3)
        {
            Frame sent = await ExpectMsgAsync<Frame>(Wait.Limit);
            frames.Add((Frame)serializer.FromBinary(serializer.ToBinary(sent), null));
        }

        var reassembler = new Reassembler();
        Assert.Null(reassembler.Add(frames[0]));
        Assert.Null(reassembler.Add(frames[2]));
        Assert.Null(reassembler.Add(frames[1]));
        Assert.Equal([null, null, message], frames.Select(frame => reassembler.Add(frame)?.ToArray()));
    }

    [Fact]
    public async Task A_call_is_repeated_until_it_is_answered()
    {
        TestProbe node = CreateTestProbe();
        Task<Done> reply = CallerActor.CallAsync<Done>(
            Sys.ActorOf(new Props(typeof(CallerActor))),
            node,
            new GetStatus(),
            CancellationToken.None
        );
        Call lost = await node.ExpectMsgAsync<Call>(Wait.Limit);
        Call repeated = await node.ExpectMsgAsync<Call>(Wait.Limit);
        Assert.Equal(lost, repeated);
        Assert.False(reply.IsCompleted);
        node.Reply(new Call(repeated.Id, new Done()));
        await reply.WaitAsync(Wait.Limit);
    }

    [Fact]
    public void A_runs_last_event_reaches_another_node_to_the_bit()
    {
        var last = new LastEvent(new Warpline.Statistics.RowKey(0.1 + 0.2, -250, 128, 3, uint.MaxValue), 5, "enough");
        Call call = Json.Read<Call>(Json.WriteBytes(new Call(1, PrepareFor(epoch: 1) with { Last = last })));
        Assert.Equal(last, Assert.IsType<Prepare>(call.Body).Last);
    }

    [Fact]
    public async Task A_node_carries_out_a_repeated_request_once()
    {
        List<LpHandle> started = [];
        IActorRef node = Node(started).Actor;
        Control first = await CallAsync(node, 1, PrepareFor(epoch: 1));
        Assert.Same(Assert.IsType<Prepared>(first), await CallAsync(node, 1, PrepareFor(epoch: 1)));
        Assert.Single(started);
    }

    [Fact]
    public async Task A_newer_epoch_stops_the_LPs_of_the_last_and_is_not_undone_by_an_older()
    {
        List<LpHandle> started = [];
        IActorRef node = Node(started).Actor;
        await CallAsync(node, 1, PrepareFor(epoch: 1));
        IActorRef old = await WatchAsync(await started[0].Actor);
        TestProbe coordinator = CreateTestProbe();
        node.Tell(new Call(2, PrepareFor(epoch: 3)), coordinator);
        await ExpectTerminatedAsync(old, Wait.Limit);
        await coordinator.ExpectMsgAsync<Call>(Wait.Limit);

        Control olderEpoch = await CallAsync(node, 3, PrepareFor(epoch: 2));
        Assert.Equal(RefusalKind.Stale, Assert.IsType<Refusal>(olderEpoch).Kind);
        Control oldCapture = await CallAsync(node, 4, new Capture(new("run", 1), CaptureKind.Result));
        Assert.Equal(RefusalKind.Stale, Assert.IsType<Refusal>(oldCapture).Kind);
        await CallAsync(node, 5, new EndEpoch(new("run", 1)));
        Control status = await CallAsync(node, 6, new GetStatus());
        Assert.Equal(new EpochId("run", 3), Assert.IsType<NodeStatus>(status).Epoch);
    }

    [Fact]
    public async Task A_node_that_is_leaving_takes_no_new_epoch()
    {
        (NodeAgent agent, IActorRef node) = Node([]);
        agent.Draining = true;
        Assert.IsType<Refusal>(await CallAsync(node, 1, PrepareFor(epoch: 1)));
        Assert.True(agent.IsIdle);
    }

    [Fact]
    public async Task An_LP_that_throws_stops_and_is_reported_rather_than_restarted_empty()
    {
        List<LpHandle> started = [];
        IActorRef node = Node(started).Actor;
        await CallAsync(node, 1, PrepareFor(epoch: 1));
        IActorRef lp = await WatchAsync(await started[0].Actor);
        await Assert.ThrowsAsync<InvalidOperationException>(() =>
            started[0].AskAsync<int>(_ => throw new InvalidOperationException("out of order"))
        );
        await ExpectTerminatedAsync(lp, Wait.Limit);
        Assert.Equal(
            "InvalidOperationException: out of order",
            Assert.IsType<NodeStatus>(await CallAsync(node, 2, new GetStatus())).Broken?.Message
        );
    }

    [Fact]
    public async Task An_LP_keeps_what_a_quicker_node_sends_before_its_own_has_begun()
    {
        List<LpHandle> started = [];
        IActorRef slow = Node(started).Actor;
        TestProbe peer = CreateTestProbe();
        Prepare secondOfTwo = PrepareFor(epoch: 1) with { Lps = 2, Runs = [0, 2, 1, 2], FirstLp = 1 };
        var own = (Prepared)await CallAsync(slow, 1, secondOfTwo);
        IActorRef lp = await started[0].Actor;
        lp.Tell(
            new Channels.Batch
            {
                Epoch = new EpochId("run", 1).Tag,
                From = 0,
                Sequence = 1,
            }
        );
        Assert.IsType<Done>(
            await CallAsync(slow, 2, new Begin(new("run", 1), [Sys.PathOf(peer), .. own.Lps], 1, Nodes: 1))
        );
        Assert.Equal(1, (await peer.ExpectMsgAsync<Channels.Batch>(Wait.Limit)).Acknowledged);
    }

    [Fact]
    public async Task The_coordinator_runs_the_rounds_and_ignores_a_report_from_another_run()
    {
        var plan = new ModelPlan(new Warpline.Models.Phold { Components = 4 }, new RunOptions());
        var terms = new EpochTerms(
            new EpochId("run", 1).Tag,
            plan,
            Protocol.TimeWarp,
            new Placement.Partition(1, [0, 4]),
            new Tuning()
        );
        IActorRef coordinator = Sys.ActorOf(CoordinatorActor.Props);
        coordinator.Tell(new CoordinatorActor.Attach(terms, new Warpline.Statistics.NoOutput(), [TestActor], Start: 0));
        coordinator.Tell(new CoordinatorActor.Resume(new TaskCompletionSource()));
        Gvt.Poll first = await ExpectMsgAsync<Gvt.Poll>(Wait.Limit);

        coordinator.Tell(ReportOf(new EpochId("earlier", 1), time: 7));
        coordinator.Tell(ReportOf(new EpochId("run", 1), time: 3));

        var next = (Gvt.Poll)
            await FishForMessageAsync(message => message is Gvt.Poll poll && poll.Round > first.Round, Wait.Limit);
        Assert.Equal(3, next.Gvt.Time);

        Gvt.Report ReportOf(EpochId epoch, double time) =>
            new()
            {
                Epoch = epoch.Tag,
                Round = first.Round,
                Earliest = new Events.Stamp(time, 0),
            };
    }

    [Fact]
    public async Task The_references_of_an_epochs_actors_do_not_keep_its_model()
    {
        (IActorRef node, WeakReference plan) = NodeThatKeepsNoPlan();
        Prepare ofThree = PrepareFor(epoch: 1) with { Lps = 3, Runs = [0, 1, 1, 1, 2, 2], LpCount = 3 };
        var prepared = (Prepared)await CallAsync(node, 1, ofThree);
        await CallAsync(node, 2, new Begin(new("run", 1), prepared.Lps, 0, Nodes: 1));

        // Akka's caches hold such references for as long as they like.
        IActorRef[] held = [.. prepared.Lps.Append(prepared.Relay!).Select(Sys.Resolve)];
        await CallAsync(node, 3, new EndEpoch(new("run", 1)));

        await Wait.UntilAsync("the model to be collected", () =>
        {
            GC.Collect();
            return !plan.IsAlive;
        });
        GC.KeepAlive(held);
    }

    [Fact]
    public void The_codec_builds_no_type_that_the_model_does_not_declare()
    {
        var code = new ModelAssemblies([typeof(Undeclared).Assembly]);
        var wide = new TypeCatalog(code);
        wide.Admit(typeof(Undeclared));
        var sender = new ObjectCodec(new ModelObjects(wide));
        byte[] bytes = sender.Write([new Undeclared("hello")]);
        Assert.Equal([new Undeclared("hello")], sender.Read(bytes));

        Exception refusal = Assert.ThrowsAny<Exception>(() =>
            new ObjectCodec(new ModelObjects(new TypeCatalog(code))).Read(bytes)
        );
        Assert.Contains(
            "Undeclared is not among the types",
            refusal.GetBaseException().Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public async Task A_node_neither_writes_nor_reads_an_arbitrary_type()
    {
        using ActorSystem system = ActorSystem.Create(
            "serializers",
            Akka.Configuration.ConfigurationFactory.ParseString("akka.actor.provider = local")
                .WithFallback(Settings.Cluster)
        );
        Assert.IsType<FrameSerializer>(system.Serialization.FindSerializerForType(typeof(Frame)));
        Assert.Throws<NotSupportedException>(() => system.Serialization.Serialize(new Undeclared("hello")));
        Assert.Throws<NotSupportedException>(() =>
            system.Serialization.Deserialize("{}"u8.ToArray(), 1, typeof(Undeclared))
        );
        await system.Terminate();
    }

    private Prepare PrepareFor(int epoch) =>
        new(
            new EpochId("run", epoch),
            Coordinator: Sys.PathOf(TestActor),
            new ExecutionOptions { Protocol = Protocol.TimeWarp },
            Lps: 1,
            Runs: [0, 4]
        )
        {
            LpCount = 1,
        };

    private (NodeAgent Agent, IActorRef Actor) Node(List<LpHandle> started)
    {
        var plan = new ModelPlan(new Warpline.Models.Phold { Components = 4 }, new RunOptions());
        var agent = new NodeAgent(
            Sys,
            new NodeServices("node", 1, Start, _ => Task.FromResult(plan), () => throw new NotSupportedException())
        );
        return (agent, Sys.ActorOf(new Props(typeof(NodeActor), [agent])));

        void Start(LpHandle lp)
        {
            started.Add(lp);
            Sys.ActorOf(LpActor.Props).Tell(lp);
        }
    }

    private (IActorRef Actor, WeakReference Plan) NodeThatKeepsNoPlan()
    {
        Queue<ModelPlan> plans = new([new ModelPlan(new Warpline.Models.Phold { Components = 4 }, new RunOptions())]);
        var services = new NodeServices(
            "node",
            3,
            lp => Sys.ActorOf(LpActor.Props).Tell(lp),
            _ => Task.FromResult(plans.Dequeue()),
            () => throw new NotSupportedException()
        );
        return (
            Sys.ActorOf(new Props(typeof(NodeActor), [new NodeAgent(Sys, services)])),
            new WeakReference(plans.Peek())
        );
    }

    private async Task<Control> CallAsync(IActorRef node, long id, Control request)
    {
        node.Tell(new Call(id, request), TestActor);
        return (await ExpectMsgAsync<Call>(reply => reply.Id == id, Wait.Limit)).Body;
    }

    private sealed record Undeclared(string Text);
}
