using System.Diagnostics;
using Akka.Actor;
using Warpline.Channels;
using Warpline.Gvt;
using Warpline.Messaging;
using Warpline.Protocols;

namespace Warpline.Processes;

/// <summary>
/// A logical process as a sharded entity. It only carries messages to and from the kernel's state machine, and gives it
/// turns: after each it messages itself, so that its mailbox is drained in between.
/// </summary>
internal sealed class LpActor : UntypedActor, ITransport
{
    private LpHandle handle = null!;
    private LogicalProcess process = null!;
    private Transport courier = null!;
    private TurnSizer tempo = null!;
    private Introduction? world;
    private List<Batch>? early;
    private bool turnPending;

    public static Props Props => new Props(typeof(LpActor)).WithDispatcher(Settings.LpDispatcher);

    public bool IsNear(int lp) => Transport.IsNear(world!.Peers[lp]);

    public void Send(int lp, Batch batch)
    {
        tempo.CountBatch();
        courier.Send(world!.Peers[lp], batch);
    }

    public void Send(Report report) => courier.Send(world!.Parent, report);

    protected override void OnReceive(object message)
    {
        try
        {
            Handle(courier is null ? message : courier.Open(message));
        }
        catch (Exception error)
        {
            // A restart would lose the LP's state without a word. The epoch must end instead.
            handle?.Break(error);
            Context.Stop(Self);
        }
    }

    protected override void PostStop()
    {
        handle?.Break(new OperationCanceledException());

        // Akka may hold on to a stopped actor for a while, and the model may be most of the node's memory.
        process = null!;
        handle = null!;
        world = null;
    }

    private void Handle(object? message)
    {
        switch (message)
        {
            case NextTurn:
                Turn();
                return;
            case Batch batch when world is null:
                // A peer that was introduced first may already have written.
                (early ??= []).Add(batch);
                return;
            case Batch batch:
                process.Receive(batch);
                break;
            case Poll poll:
                process.Receive(poll);
                break;
            case Tick when world is not null:
                process.Tick();
                return;
            case LpHandle assigned:
                handle = assigned;
                courier = new Transport(Context.System, assigned.Node.Plan.Codec);
                process = assigned.Factory.Create(assigned.Lp, this);
                if (!assigned.Ready(Self))
                {
                    Context.Stop(Self);
                }

                return;
            case Introduction introduction:
                world = introduction;
                tempo = new TurnSizer(introduction.TurnTicks, introduction.SyncTicks, handle.Node.Tuning.Turn);
                process.Reporter = introduction.Reporter;
                if (introduction.Fresh)
                {
                    process.Engine.Start();
                }

                Interlocked.Exchange(ref early, null)?.ForEach(process.Receive);
                break;
            case Errand errand:
                errand.Run(process);
                return;
            default:
                return;
        }

        WantTurn();
    }

    private void WantTurn()
    {
        if (turnPending || world is null)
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
        bool more = process.Turn(tempo.Events, tempo.IsSyncDue(start));
        long spent = Stopwatch.GetTimestamp() - start;
        handle.Account(spent, process.Engine.Counters);
        tempo.Observe(start, spent, rested: !more, process.Engine.Counters);
        if (more)
        {
            WantTurn();
        }
    }

    /// <summary>Real time has passed.</summary>
    internal sealed class Tick
    {
        public static readonly Tick Instance = new();
    }

    /// <summary>
    /// Tells an LP where the others are, whom it reports to, how long its turns are, and whether it starts from time 0.
    /// </summary>
    internal sealed record Introduction(
        IActorRef[] Peers,
        IActorRef Parent,
        int Reporter,
        bool Fresh,
        long TurnTicks,
        long SyncTicks
    );

    /// <summary>Something that the LP's node wants done on the LP's own thread, between turns.</summary>
    internal sealed record Errand(Action<LogicalProcess> Run);

    private sealed class NextTurn
    {
        public static readonly NextTurn Instance = new();
    }
}
