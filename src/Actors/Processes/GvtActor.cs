using System.Diagnostics;
using Akka.Actor;
using Warpline.Gvt;
using Warpline.Messaging;
using Warpline.Protocols;
using Warpline.Statistics;

namespace Warpline.Processes;

/// <summary>Where an epoch stands.</summary>
internal sealed record EpochState(
    CoordinatorState State,
    double Gvt,
    double Limit,
    bool IsFinished,
    long Rounds,
    Report Latest,
    Failure? Failure
);

/// <summary>
/// Carries messages for the kernel's coordinator during one epoch. It shares the LPs' threads, since they wait for it.
/// </summary>
internal sealed class GvtActor(EpochTerms terms, IOutputSink output, TimeSpan tick) : UntypedActor, IWithTimers
{
    /// <summary>A paced run commits in steps of about this much real time, the tick of Akka's scheduler.</summary>
    private static readonly TimeSpan PaceStep = TimeSpan.FromMilliseconds(10);

    private readonly Transport courier = new(Context.System, terms.Plan.Codec);
    private Coordinator? coordinator;
    private TaskCompletionSource? settled;
    private RefusedException? fault;

    public ITimerScheduler Timers { get; set; } = null!;

    protected override void OnReceive(object message)
    {
        try
        {
            if (fault is null)
            {
                Handle(message);
            }
        }
        catch (Exception error)
        {
            // A restart would lose the coordinator's state without a word. The epoch must end instead.
            fault = new RefusedException(Refusal.Of(error));
        }

        if (fault is null)
        {
            return;
        }

        (message as TaskCompletionSource<EpochState>)?.TrySetException(fault);
        settled?.TrySetResult();
    }

    private void Handle(object message)
    {
        switch (courier.Open(message))
        {
            case Report report:
                coordinator?.Receive(report);
                break;
            case Attach(IActorRef[] reporters, double start, var pace) attach:
                coordinator = new Coordinator(
                    terms,
                    reporters.Length,
                    start,
                    (reporter, poll) => courier.Send(reporters[reporter], poll),
                    output
                )
                {
                    Federates = attach.Federates,
                };
                Timers.StartPeriodicTimer(nameof(LpActor.Tick), LpActor.Tick.Instance, tick);
                if (pace is null)
                {
                    break;
                }

                coordinator.Barrier = start;
                Timers.StartPeriodicTimer(
                    nameof(Pace),
                    new Pace(start, pace.Value, Stopwatch.GetTimestamp()),
                    PaceStep
                );
                break;
            case Pace(double start, double factor, long since):
                coordinator!.Barrier = start + (factor * Stopwatch.GetElapsedTime(since).TotalSeconds);
                break;
            case Resume resume:
                settled = resume.Settled;
                coordinator!.Resume();
                break;
            case Wake:
                coordinator!.Wake();
                break;
            case Cut:
                coordinator!.Cut();
                break;
            case LpActor.Tick:
                coordinator!.Tick();
                break;
            case TaskCompletionSource<EpochState> question:
                Coordinator c = coordinator!;
                question.SetResult(
                    new EpochState(
                        c.State,
                        c.IsFinished ? c.Gvt.Time : Math.Min(c.Gvt.Time, c.Barrier),
                        c.Limit,
                        c.IsFinished,
                        c.Rounds,
                        c.Latest,
                        c.Failure
                    )
                );
                break;
        }

        if (coordinator?.State != CoordinatorState.Running)
        {
            settled?.TrySetResult();
        }
    }

    internal sealed record Attach(IActorRef[] Reporters, double Start, double? Pace = null)
    {
        public Federating.TimeManager? Federates { get; init; }
    }

    /// <summary>A federate has made a request.</summary>
    internal sealed record Wake;

    /// <summary>Runs until the end, a cut or a failure, and then completes the task.</summary>
    internal sealed record Resume(TaskCompletionSource Settled);

    internal sealed record Cut;

    private sealed record Pace(double Start, double Factor, long Since);
}
