using System.Diagnostics;
using Akka.Actor;

namespace Warpline.Messaging;

/// <summary>
/// Holds a lane's packets back, so that nodes on one machine can be measured as if a network lay between them. Whoever
/// watches the lane also looks here, so the wait takes no thread and no processor time.
/// </summary>
/// <param name="delay">The mean time for which a packet is held.</param>
/// <param name="jitter">The most by which that time is longer or shorter. Packets stay in order.</param>
internal sealed class DelayLine(TimeSpan delay, TimeSpan jitter)
{
    private readonly Queue<(long Due, IActorRef Actor, Packet Packet)> held = new();

    /// <summary>The time until the first packet is due, or null if none is held.</summary>
    public TimeSpan? UntilNext =>
        held.TryPeek(out (long Due, IActorRef, Packet) first)
            ? Stopwatch.GetElapsedTime(Math.Min(Stopwatch.GetTimestamp(), first.Due), first.Due)
            : null;

    public void Add(IActorRef actor, Packet packet)
    {
        if (delay == TimeSpan.Zero)
        {
            actor.Tell(packet, ActorRefs.NoSender);
            return;
        }

        double seconds = delay.TotalSeconds + (jitter.TotalSeconds * ((2 * Random.Shared.NextDouble()) - 1));
        held.Enqueue((Stopwatch.GetTimestamp() + (long)(seconds * Stopwatch.Frequency), actor, packet));
    }

    /// <summary>Returns whether any packet was due.</summary>
    public bool DeliverDue()
    {
        int before = held.Count;
        while (UntilNext == TimeSpan.Zero)
        {
            (_, IActorRef actor, Packet packet) = held.Dequeue();
            actor.Tell(packet, ActorRefs.NoSender);
        }

        return held.Count < before;
    }
}
