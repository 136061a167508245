using Akka.Actor;

namespace Warpline.Messaging;

/// <summary>Says where actors are, and names them in messages that Akka does not serialise itself.</summary>
internal static class ActorPaths
{
    /// <summary>Whether an actor is in this actor system, so that it can be sent objects rather than frames.</summary>
    public static bool IsNear(this IActorRef actor) => actor is IActorRefScope { IsLocal: true };

    public static string PathOf(this ActorSystem system, IActorRef actor) =>
        actor.Path.ToSerializationFormatWithAddress(((ExtendedActorSystem)system).Provider.DefaultAddress);

    /// <remarks>
    /// Given the text itself, Akka would keep the actor in a cache of each thread, long after its epoch.
    /// </remarks>
    public static IActorRef Resolve(this ActorSystem system, string path) =>
        ActorPath.TryParse(path, out ActorPath? parsed)
            ? ((ExtendedActorSystem)system).Provider.ResolveActorRef(parsed)
            : system.DeadLetters;
}
