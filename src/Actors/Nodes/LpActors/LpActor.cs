using System.Diagnostics;
using Akka.Actor;
using Warpline.Channels;
using Warpline.Gvt;
using Warpline.Protocols;

namespace Warpline.LpActors;

/// <summary>
/// A logical process as a sharded entity. It carries messages to and from the kernel's state machine, and gives it
/// turns. After each turn it sends itself a message for the next, so that its mailbox is drained in between.
/// </summary>
internal sealed class LpActor : UntypedActor, ITransport
{
    private LpHandle handle = null!;
    private LogicalProcess process = null!;
    private Transport transport = null!;
    private TurnSizer turnSizer = null!;
    private SyncPacer? pacer;
    private Introduction? introduction;
    private List<Batch>? earlyBatches;
    private bool turnPending;
    private bool hasMore;
    private bool isRetired;
    private Action? turn;

    public static Props Props => new Props(typeof(LpActor)).WithDispatcher(Settings.LpDispatcher);

    public int NodeOf(int lp) => introduction!.NodeOfLp[lp];

    public void Send(int lp, Batch batch)
    {
        turnSizer.CountBatch();
        // A handler that fills a batch sends it. Aborting the handler waits for a finally block, and so cannot leave a
        // mailbox or the executor half changed.
        try { }
        finally
        {
            transport.Send(introduction!.Peers[lp], batch);
        }
    }

    public void Send(Report report) => transport.Send(introduction!.Parent, report);

    protected override void OnReceive(object message)
    {
        // Its components and events are other LPs' now.
        if (isRetired)
        {
            return;
        }

        try
        {
            if (transport is null)
            {
                Handle(message);
            }
            else
            {
                transport.Receive(message);
            }
        }
        catch (Exception error)
        {
            // A restart would lose the LP's state silently, so the epoch must end instead.
            handle?.Break(error);
            Context.Stop(Self);
        }
    }

    protected override void PostStop()
    {
        // Akka may hold on to a stopped actor for a while, and the model may be most of the node's memory.
        process = null!;
        transport = null!;
        earlyBatches = null;
        handle?.Break(new OperationCanceledException());
        handle?.Release();
    }

    private void Handle(object message)
    {
        switch (message)
        {
            case NextTurn:
                turn ??= Turn;
                handle.Watch.Run(process.Engine, turn);
                if (hasMore)
                {
                    ScheduleTurn();
                }

                return;
            case Batch batch when introduction is null:
                // A peer that was introduced first may already have sent batches.
                earlyBatches ??= [];
                earlyBatches.Add(batch.Copy());
                return;
            case Batch batch:
                process.Receive(batch);
                break;
            case Poll poll:
                process.Receive(poll);
                break;
            case Tick when introduction is not null:
                process.Tick();
                return;
            case LpHandle assigned:
                Create(assigned);
                return;
            case Introduction received:
                Begin(received);
                break;
            case Invocation invocation:
                invocation.Run(process);
                isRetired = invocation.Retires;
                return;
            default:
                return;
        }

        ScheduleTurn();
    }

    private void Create(LpHandle assigned)
    {
        handle = assigned;
        if (assigned.TakeFactory() is { } factory)
        {
            transport = new Transport(Context.System, factory.Node.Plan.Codec, Handle);
            process = factory.Create(assigned.Lp, this);
        }

        if (!assigned.Ready(Self))
        {
            Context.Stop(Self);
        }
    }

    private void Begin(Introduction received)
    {
        introduction = received;
        turnSizer = new TurnSizer(received.TurnTicks, received.SyncTicks, process.Engine.Node.Tuning.Turn);
        pacer = received.SyncCostTicks is { } cost ? new SyncPacer(received.SyncTicks, cost) : null;
        transport.Stripe = received.Stripe;
        process.Reporter = received.Reporter;
        if (received.Fresh)
        {
            handle.Watch.Run(process.Engine, process.Engine.Start);
        }

        earlyBatches?.ForEach(process.Receive);
        earlyBatches = null;
    }

    private void ScheduleTurn()
    {
        if (turnPending || introduction is null)
        {
            return;
        }

        turnPending = true;
        Self.Tell(NextTurn.Instance, ActorRefs.NoSender);
    }

    private void Turn()
    {
        turnPending = false;
        long start = Stopwatch.GetTimestamp();
        hasMore = process.Turn(turnSizer.Events, pacer?.IsDue(start) ?? turnSizer.IsSyncDue(start));
        long spent = Stopwatch.GetTimestamp() - start;
        process.Engine.Counters.BusySeconds += (double)spent / Stopwatch.Frequency;
        if (pacer is not null && introduction!.IsFirstOfNode)
        {
            process.Engine.Counters.CompileSeconds = System.Runtime.JitInfo.GetCompilationTime().TotalSeconds;
        }

        handle.CountTurn(spent, process.Engine.Counters);
        pacer?.Observe(start, spent, rests: !hasMore, process.Engine.Counters);
        turnSizer.Observe(start, spent, rested: !hasMore, process.Engine.Counters);
    }

    /// <summary>Marks the passing of real time, by which lost messages are noticed.</summary>
    internal sealed class Tick
    {
        public static readonly Tick Instance = new();
    }

    /// <summary>
    /// Tells an LP where the others are, whom it reports to, how long its turns are, and whether it starts from time 0.
    /// If some are on other nodes, it also gives the cost of writing to those, and which lanes to take.
    /// </summary>
    internal sealed record Introduction(
        IActorRef[] Peers,
        int[] NodeOfLp,
        IActorRef Parent,
        int Reporter,
        bool Fresh,
        long TurnTicks,
        long SyncTicks,
        long? SyncCostTicks,
        int Stripe
    )
    {
        public bool IsFirstOfNode { get; init; }
    }

    /// <summary>Something that the LP's node wants done on the LP's own thread, between turns.</summary>
    internal sealed record Invocation(Action<LogicalProcess> Run, bool Retires);

    private sealed class NextTurn
    {
        public static readonly NextTurn Instance = new();
    }
}
