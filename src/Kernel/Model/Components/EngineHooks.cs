using Warpline.Events;

namespace Warpline.Components;

/// <summary>The batches that an LP is filling for other LPs.</summary>
internal interface IRemoteEvents
{
    /// <summary>A slot in the batch for an LP, to be filled before any other call.</summary>
    ref Event Reserve(int lp);
}

/// <summary>The slow path of sending, which the engine provides.</summary>
internal interface IEventRouter
{
    /// <summary>
    /// Takes an event that the running handler has caused. <paramref name="box"/> is its payload, if that is an object.
    /// </summary>
    void Route(Event e, object? box);
}

/// <summary>Turns the impact time that a handler declares into what its message carries.</summary>
internal interface IImpactEncoder
{
    /// <summary>
    /// The <see cref="Event.ProtocolTag"/> for a message that the running handler sends with this impact.
    /// </summary>
    ushort Encode(in Impact impact);
}
