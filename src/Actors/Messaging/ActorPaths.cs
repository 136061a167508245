using Akka.Actor;

namespace Warpline.Messaging;

/// <summary>Names actors in messages that Akka does not serialise itself.</summary>
internal static class ActorPaths
{
    public static string PathOf(this ActorSystem system, IActorRef actor) =>
        actor.Path.ToSerializationFormatWithAddress(((ExtendedActorSystem)system).Provider.DefaultAddress);

    public static IActorRef Resolve(this ActorSystem system, string path) =>
        ((ExtendedActorSystem)system).Provider.ResolveActorRef(path);
}
