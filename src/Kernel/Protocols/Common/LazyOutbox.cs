using Warpline.Events;
using Warpline.Execution;
using Warpline.Routing;

namespace Warpline.Protocols;

/// <summary>
/// An outbox that may hold a message back before it leaves, and may spare it its anti-message afterwards.
/// </summary>
internal abstract class LazyOutbox(LpEngine engine) : IOutbox
{
    public abstract bool ShieldsLocals { get; }

    public abstract Stamp Earliest { get; }

    public bool IsEmpty => Held.Count + Spared.Count == 0;

    protected LpEngine Engine => engine;

    protected HeldMessages Held { get; } = new(engine);

    protected SparedMessages Spared { get; } = new();

    public abstract void Send(in Event message, object? box);

    public abstract void Cancel(in Event message, object? box, Stamp cause, double straggler);

    public virtual void OnLocalAntiMessage(Stamp anti) { }
}
