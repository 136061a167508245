using System.Diagnostics;
using Akka.Actor;
using Warpline.Gvt;
using Warpline.Messaging;
using Warpline.Protocols;
using Warpline.Statistics;

namespace Warpline.LpActors;

/// <summary>
/// The actor that runs the GVT rounds and commits what they bring, for one epoch at a time. It carries messages for the
/// kernel's coordinator. On a cluster it is the singleton. It shares the LPs' threads, since they wait for it.
/// </summary>
internal class CoordinatorActor : UntypedActor, IWithTimers
{
    /// <summary>A paced run commits in steps of about this much real time.</summary>
    private static readonly TimeSpan PaceStep = TimeSpan.FromMilliseconds(10);

    // These belong to the current epoch, and are null between epochs.
    private Transport? transport;
    private IDisposable? admission;
    private Timer? pacing;
    private Coordinator? coordinator;
    private TaskCompletionSource? settled;
    private RefusedException? fault;

    public static Props Props => new Props(typeof(CoordinatorActor)).WithDispatcher(Settings.LpDispatcher);

    public ITimerScheduler Timers { get; set; } = null!;

    protected override void PostStop() => pacing?.Dispose();

    protected sealed override void OnReceive(object message)
    {
        if (message is Attach or Detach)
        {
            Forget();
        }

        try
        {
            if (message is Attach attach)
            {
                Start(attach);
            }
            else if (fault is null)
            {
                // What arrives between epochs was meant for one that has ended.
                transport?.Receive(message);
            }
        }
        catch (Exception error)
        {
            // A restart would lose the coordinator's state silently, so the epoch must end instead.
            fault = new RefusedException(Refusal.Of(error));
        }

        if (fault is null)
        {
            return;
        }

        (message as GetState)?.Reply.TrySetException(fault);
        settled?.TrySetResult();
    }

    private static EpochState StateOf(Coordinator coordinator)
    {
        // GVT is the next event's time, which may lie beyond the barrier that the run is waiting at.
        double gvt = coordinator.IsFinished
            ? coordinator.Gvt.Time
            : Math.Min(coordinator.Gvt.Time, coordinator.Barrier);
        return new EpochState(
            coordinator.State,
            coordinator.Last?.Key.Time ?? gvt,
            coordinator.Limit,
            coordinator.IsFinished,
            coordinator.Rounds,
            coordinator.Latest,
            coordinator.Failure
        )
        {
            Last = coordinator.Last,
            IsAtLast = coordinator.IsAtLast,
        };
    }

    /// <summary>A node's scheduler ticks too seldom for this.</summary>
    private static Timer Repeat(Pace pace, IActorRef to) =>
        new(_ => to.Tell(pace, ActorRefs.NoSender), null, PaceStep, PaceStep);

    private void Handle(Coordinator coordinator, object message)
    {
        switch (message)
        {
            case Report report:
                coordinator.Receive(report);
                break;
            case Pace(var paced, double start, double factor, long since) when paced == coordinator:
                coordinator.Barrier = start + (factor * Stopwatch.GetElapsedTime(since).TotalSeconds);
                break;
            case Resume resume:
                settled = resume.Settled;
                coordinator.Resume();
                break;
            case Wake:
                coordinator.Wake();
                break;
            case Cut:
                coordinator.Cut();
                break;
            case LpActor.Tick:
                coordinator.Tick();
                break;
            case GetState question:
                question.Reply.SetResult(StateOf(coordinator));
                break;
        }

        if (coordinator.State != CoordinatorState.Running)
        {
            settled?.TrySetResult();
        }
    }

    private void Forget()
    {
        Timers.CancelAll();
        admission?.Dispose();
        admission = null;
        pacing?.Dispose();
        pacing = null;
        transport = null;
        coordinator = null;
        settled = null;
        fault = null;
    }

    private void Start(Attach attach)
    {
        IActorRef[] reporters = attach.Reporters;
        TimeSpan tick = Context.System.Settings.Config.Duration("warpline.lp.tick");
        transport = new Transport(Context.System, attach.Terms.Plan.Codec, message => Handle(coordinator!, message));
        admission = Lanes.Of(Context.System)?.Admit(Self);
        coordinator = new Coordinator(attach.Terms, reporters.Length, attach.Start, SendPoll, attach.Output)
        {
            Federates = attach.Federates,
        };
        Timers.StartPeriodicTimer(nameof(LpActor.Tick), LpActor.Tick.Instance, tick);
        if (attach.Pace is { } factor)
        {
            coordinator.Barrier = attach.Start;
            pacing = Repeat(new Pace(coordinator, attach.Start, factor, Stopwatch.GetTimestamp()), Self);
        }

        void SendPoll(int reporter, Poll poll) => transport!.Send(reporters[reporter], poll);
    }

    /// <summary>
    /// Begins an epoch. It names the LPs and relays to poll, and the simulated time at which they start.
    /// </summary>
    internal sealed record Attach(EpochTerms Terms, IOutputSink Output, IActorRef[] Reporters, double Start)
    {
        public double? Pace { get; init; }

        public Federating.TimeManager? Federates { get; init; }
    }

    /// <summary>Ends the epoch.</summary>
    internal sealed record Detach;

    /// <summary>A federate has made a request.</summary>
    internal sealed record Wake;

    /// <summary>Runs until the end, a cut or a failure, and then completes the task.</summary>
    internal sealed record Resume(TaskCompletionSource Settled);

    /// <summary>Asks the LPs to stop at one simulated time, for a checkpoint.</summary>
    internal sealed record Cut;

    internal sealed record GetState(TaskCompletionSource<EpochState> Reply);

    /// <summary>Moves a paced run's barrier on, by the real time that has passed since the epoch began.</summary>
    private sealed record Pace(Coordinator Of, double Start, double Factor, long Since);
}
