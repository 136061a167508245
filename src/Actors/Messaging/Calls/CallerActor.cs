using Akka.Actor;

namespace Warpline.Messaging;

/// <summary>
/// The coordinator's end of its calls to nodes. Delivery is at most once, so it repeats a request until the reply
/// comes.
/// </summary>
internal sealed class CallerActor : UntypedActor, IWithTimers
{
    /// <summary>The most ticks between two repeats of a request.</summary>
    private const int LongestGap = 16;

    private static readonly TimeSpan TickPeriod = TimeSpan.FromMilliseconds(500);

    private readonly Dictionary<long, Request> open = [];
    private readonly Reassembler frames = new();

    public ITimerScheduler Timers { get; set; } = null!;

    /// <summary>
    /// Calls a node. There is no timeout, since a large model may take minutes: cancel when the node is gone.
    /// </summary>
    public static async Task<TReply> CallAsync<TReply>(
        IActorRef caller,
        IActorRef node,
        Control body,
        CancellationToken cancellation
    )
        where TReply : Control
    {
        var request = new Request(node, new Call(Random.Shared.NextInt64(), body), cancellation);
        caller.Tell(request);
        Control reply = await request.Reply.Task.WaitAsync(cancellation);
        return reply as TReply ?? throw new RefusedException((Refusal)reply);
    }

    /// <summary>Sends a call as it is to an actor in this process, and as frames to any other.</summary>
    public static void Send(IActorRef to, Call call, IActorRef? sender)
    {
        if (to.IsNear())
        {
            to.Tell(call, sender);
        }
        else
        {
            Frame.Send(to, Json.WriteBytes(call), sender);
        }
    }

    protected override void PreStart() => Timers.StartPeriodicTimer(nameof(Tick), new Tick(), TickPeriod);

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case Request request:
                open[request.Call.Id] = request;
                Send(request.Node, request.Call, Self);
                break;
            case Frame frame when frames.Add(frame) is { } bytes:
                OnReceive(Json.Read<Call>(bytes.Span));
                break;
            case Call reply when open.Remove(reply.Id, out Request? request):
                request.Reply.SetResult(reply.Body);
                break;
            case Tick:
                RepeatOpenRequests();
                break;
        }
    }

    /// <summary>The gaps grow, so that the repeats of a large message do not pile up behind it.</summary>
    private static bool IsRepeatDue(int ticks) => ticks is 2 or 4 or 8 || ticks % LongestGap == 0;

    private void RepeatOpenRequests()
    {
        foreach (Request request in open.Values.ToArray())
        {
            if (request.Cancellation.IsCancellationRequested)
            {
                open.Remove(request.Call.Id);
                continue;
            }

            request.Ticks++;
            if (IsRepeatDue(request.Ticks))
            {
                Send(request.Node, request.Call, Self);
            }
        }
    }

    private sealed record Tick;

    private sealed record Request(IActorRef Node, Call Call, CancellationToken Cancellation)
    {
        public TaskCompletionSource<Control> Reply { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public int Ticks { get; set; }
    }
}
