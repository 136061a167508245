using Akka.Actor;
using Warpline.Execution;
using Warpline.Gvt;
using Warpline.Messaging;
using Warpline.Statistics;

namespace Warpline.Processes;

/// <summary>Where an epoch stands.</summary>
internal sealed record EpochState(CoordinatorState State, double Gvt, double Limit, bool IsFinished, long Rounds, Report Latest, Failure? Failure);

/// <summary>Carries messages for the kernel's coordinator during one epoch. It shares the LPs' threads, since they wait for it.</summary>
internal sealed class GvtActor(EpochTerms terms, IOutputSink output, TimeSpan tick) : UntypedActor, IWithTimers
{
    private readonly Courier courier = new(terms.Plan.Codec);
    private Coordinator? coordinator;
    private TaskCompletionSource? settled;

    public ITimerScheduler Timers { get; set; } = null!;

    protected override void OnReceive(object message)
    {
        switch (courier.Open(message))
        {
            case Report report:
                coordinator?.Receive(report);
                break;
            case Attach(IActorRef[] reporters, double start):
                coordinator = new Coordinator(terms, reporters.Length, start, (reporter, poll) => courier.Send(reporters[reporter], poll), output);
                Timers.StartPeriodicTimer(nameof(LpActor.Tick), LpActor.Tick.Instance, tick);
                break;
            case Resume resume:
                settled = resume.Settled;
                coordinator!.Resume();
                break;
            case Cut:
                coordinator!.Cut();
                break;
            case LpActor.Tick:
                coordinator!.Tick();
                break;
            case TaskCompletionSource<EpochState> question:
                Coordinator c = coordinator!;
                question.SetResult(new EpochState(c.State, c.Gvt.Time, c.Limit, c.IsFinished, c.Rounds, c.Latest, c.Failure));
                break;
        }

        if (coordinator?.State != CoordinatorState.Running) settled?.TrySetResult();
    }

    internal sealed record Attach(IActorRef[] Reporters, double Start);

    /// <summary>Runs until the end, a cut or a failure, and then completes the task.</summary>
    internal sealed record Resume(TaskCompletionSource Settled);

    internal sealed record Cut;
}
