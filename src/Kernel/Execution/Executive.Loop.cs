using System.Runtime.CompilerServices;
using Warpline.CompilerServices;
using Warpline.Events;
using Warpline.Rollback;

namespace Warpline.Execution;

// The one event loop, which every protocol runs.
internal sealed unsafe partial class Executive
{
    private int budget;
    private Stamp horizon;

    /// <summary>The latest time at which this LP has done something that it cannot take back.</summary>
    public double Floor
    {
        get => Math.Max(field, RanForGood);
        set;
    }

    /// <summary>The time of the latest event that has run and has no record in the history.</summary>
    public double RanForGood { get; set; }

    /// <summary>Runs events in order while they are before a stamp. Returns what is left of the allowance.</summary>
    public int Run<TPolicy>(ref TPolicy policy, Stamp before, int allowance)
        where TPolicy : struct, IEventPolicy
    {
        budget = allowance;
        horizon = before;
        while (true)
        {
            try
            {
                if (Plan.Trace is null)
                {
                    Loop<TPolicy, Untraced>(ref policy);
                }
                else
                {
                    Loop<TPolicy, Traced>(ref policy);
                }

                return budget;
            }
            catch (Exception error) when (phase != Phase.Engine && error is not OutOfMemoryException)
            {
                Hold(error);
            }
        }
    }

    /// <summary>Ends the running turn before a stamp.</summary>
    public void StopAt(Stamp stamp) => horizon = Stamp.Min(horizon, stamp);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Loop<TPolicy, TTracing>(ref TPolicy policy)
        where TPolicy : struct, IEventPolicy
        where TTracing : struct
    {
        EventQueue queue = Queue;
        Component?[] components = Components;
        while (budget > 0)
        {
            Event* head = queue.Peek();
            if (head is null || head->Stamp >= horizon)
            {
                return;
            }

            Component component = components[head->Target]!;
            Ruling ruling = policy.Judge(component, *head);
            if (ruling == Ruling.Wait)
            {
                return;
            }

            double time = head->Time;
            Current = *head;
            queue.Pop(time);
            budget--;

            if (ruling == Ruling.Park)
            {
                Park();
                continue;
            }

            bool speculative = ruling == Ruling.Speculate;
            if (mode != (speculative ? Mode.Logged : Mode.Direct))
            {
                Mode = speculative ? Mode.Logged : Mode.Direct;
            }

            if (
                (Current.IsAnti || (speculative ? time <= component.LastTime : time < component.LastTime))
                && !Admit(component)
            )
            {
                continue;
            }

            if (speculative)
            {
                History.Save(component, Current);
            }
            else
            {
                RanForGood = double.MaxNative(RanForGood, time);
            }

            if (time > component.LastTime)
            {
                component.LastTime = time;
                component.Ordinal = 0;
            }

            policy.Enter(component, this);
            Count(component);
            if (typeof(TTracing) == typeof(Traced))
            {
                Trace();
            }

            phase = Phase.Handler;
            component.Invoke(new Delivery(this));
            phase = Phase.Engine;
            if (!speculative && Current.IsBoxed)
            {
                Boxes.Release(Current);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Count(Component component)
    {
        component.Load++;
        Counters.Processed++;
        Fingerprint += Current.Digest();
    }

    /// <summary>Deals with an anti-message, a straggler, a tie or a failed component. Returns whether the event runs now.</summary>
    private bool Admit(Component component)
    {
        if (Current.IsAnti)
        {
            Annihilate(component);
            return false;
        }

        if (mode == Mode.Logged && History.HasPassed(component, Current))
        {
            Counters.Stragglers++;
            if (component.Saving == Saving.Absorbing && MayLookBack(component) && History.Absorb(component))
            {
                return false;
            }

            History.RollBack(component, Current);
            Enqueue(Current);
            return false;
        }

        if (Current.Time >= component.LastTime)
        {
            return true;
        }

        if (double.IsFinite(component.LastTime))
        {
            // Declared lookaheads are checked at each send, so only a guard can have let this through.
            if (!Plan.Groups.Exists(group => group.HasGuard))
            {
                throw new InvalidOperationException(
                    $"An event for {Plan.NameOf(component.Id)} arrived after its time was committed."
                );
            }

            Blame(
                Current.Sender,
                Current,
                $"A message from it, or from a component before it, is earlier than its Guard promised. Make Guard return an earlier time."
            );
        }

        if (mode == Mode.Logged)
        {
            History.Skip(component, Current);
        }
        else
        {
            Boxes.Release(Current);
        }

        return false;
    }
}
