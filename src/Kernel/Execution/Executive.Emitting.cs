using System.Runtime.CompilerServices;
using Warpline.Events;
using Warpline.Rollback;

namespace Warpline.Execution;

// Where a new event goes: into the history's log, and then to the queue, the outbox or a batch.
internal sealed partial class Executive
{
    private IOutbox? outbox;
    private Action<Event>? tap;

    /// <summary>Whether even plain local events need <see cref="EmitCarefully"/>.</summary>
    private bool careful;
    private bool alwaysCareful;

    public bool IsOutboxEmpty => outbox?.IsEmpty ?? true;

    /// <summary>Sends speculative events' messages through an outbox.</summary>
    public void Use(IOutbox protocol)
    {
        outbox = protocol;
        careful = alwaysCareful |= protocol.ShieldsLocals;
    }

    /// <summary>Shows a tool every event that a handler causes.</summary>
    public void Tap(Action<Event> watcher)
    {
        tap = watcher;
        careful = true;
        alwaysCareful = true;
    }

    /// <summary>Undoes a logged send. <paramref name="straggler"/> is the time of what caused the rollback.</summary>
    public void Cancel(in Event sent, Stamp cause, double straggler)
    {
        object? box = Boxes.Release(sent);
        if (IsForOutbox(sent))
        {
            outbox!.Cancel(sent, box, cause, straggler);
            return;
        }

        if (!sent.IsTimer)
        {
            outbox?.Doubt(sent.Stamp);
        }

        SendOpposite(sent, box);
    }

    /// <summary>Sends a message's anti-message, or the message again if it was itself a retraction.</summary>
    public void SendOpposite(Event sent, object? box)
    {
        sent.Flags ^= EventFlags.Anti;
        if (!IsLocal(sent.Target))
        {
            Counters.AntiMessages++;
        }

        Deliver(sent, box);
    }

    /// <summary>Queues an event whose box, if it has one, is already in this LP's table.</summary>
    public void Enqueue(in Event e)
    {
        if (e.IsAnti)
        {
            queuedAntis++;
        }

        Queue.Push(e);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsLocal(int component) => (uint)(component - firstOwn) < ownCount || owners[component] == Lp;

    /// <summary>Puts an event in this LP's queue or in the batch for its owner.</summary>
    public void Deliver(Event e, object? box)
    {
        if (e.IsAnti)
        {
            box = null;
        }

        if (!IsLocal(e.Target))
        {
            Channels.Post(owners[e.Target], e, box);
            return;
        }

        if (e.IsBoxed)
        {
            Boxes.Attach(ref e, box);
        }

        Enqueue(e);
    }

    /// <summary>Inlined, so that the event goes from registers straight to its slots. A copy made just after it was built would stall.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private unsafe void Emit(Event e, object? box, bool local)
    {
        if ((e.Flags & (EventFlags.Anti | EventFlags.Boxed)) != 0 || careful || (!local && outbox is not null))
        {
            EmitCarefully(e, box);
            return;
        }

        if (mode == Mode.Logged)
        {
            History.AddSent() = e;
        }

        ref Event slot = ref local ? ref *Queue.Reserve(e.Time) : ref Channels.Reserve(owners[e.Target]);
        slot = e;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void EmitCarefully(Event e, object? box)
    {
        if (mode == Mode.Muted)
        {
            Echo += Absorption.DigestOf(e);
            return;
        }

        tap?.Invoke(e);
        if (mode == Mode.Logged && !(e.IsTimer && Components[e.Sender]!.Saving == Saving.Absorbing))
        {
            // Undoing a cancellation sends the message again, so the log keeps that one's box.
            ref Event logged = ref History.AddSent();
            logged = e;
            if (e.IsBoxed)
            {
                Boxes.Attach(ref logged, e.IsAnti ? box : null);
            }
        }

        if (mode == Mode.Logged && IsForOutbox(e))
        {
            outbox!.Send(e, box);
        }
        else
        {
            Deliver(e, box);
        }
    }

    private bool IsForOutbox(in Event e) =>
        outbox is not null
        && (!IsLocal(e.Target) || (outbox.ShieldsLocals && Components[e.Target]!.SyncMode != SyncMode.Optimistic));
}
