using System.Collections.Concurrent;
using Akka.Actor;
using Akka.Configuration;
using Akka.Dispatch;

namespace Warpline.Messaging;

/// <summary>Who takes what comes over one node's lanes. Only an actor that has been admitted gets anything.</summary>
internal sealed class Receivers
{
    private readonly ConcurrentDictionary<ulong, IActorRef> actors = [];
    private readonly Config config;
    private readonly LanePoller[] pollers;
    private int lanes;

    public Receivers(ActorSystem system, Action<IRunnable> schedule, int threads)
    {
        config = system.Settings.Config.GetConfig("warpline.lanes");
        Self = ((ExtendedActorSystem)system).Provider.DefaultAddress;
        TimeSpan mostIdle = config.Duration("spin-time");
        TimeSpan mostSilence = config.Duration("poll-time");
        pollers = [.. Enumerable.Range(0, threads).Select(_ => new LanePoller(schedule, mostIdle, mostSilence))];
    }

    public Address Self { get; }

    /// <summary>Reads a transfer of components to its end, on a thread that may block.</summary>
    public Action<Stream> Transfer { get; set; } = _ => { };

    public IActorRef? Find(ulong key) => actors.GetValueOrDefault(key);

    /// <summary>Lets an actor of this node get packets, until the result is disposed of.</summary>
    public IDisposable Admit(IActorRef actor)
    {
        ulong key = LaneEntry.KeyOf(actor);
        actors[key] = actor;
        return new Admission(actors, key);
    }

    /// <summary>The lanes are dealt out, so that no one thread must read them all.</summary>
    public LanePoller NextPoller() => pollers[(uint)Interlocked.Increment(ref lanes) % pollers.Length];

    public DelayLine NewDelayLine() => new(config.Duration("delay"), config.Duration("jitter"));

    private sealed class Admission(ConcurrentDictionary<ulong, IActorRef> actors, ulong key) : IDisposable
    {
        public void Dispose() => actors.TryRemove(key, out _);
    }
}
