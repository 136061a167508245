using Warpline.CompilerServices;

namespace Warpline.Processes;

/// <summary>
/// Waits for the first of several things. The others are withdrawn at that very moment, so of several requests exactly
/// one is granted.
/// </summary>
internal sealed class AnyOf(Waitable[] parts) : Waitable<int>(line: 0)
{
    private int winner;

    internal override Exception? Error => State == WaitState.Done ? parts[winner].Error : null;

    internal override bool EndsByItself => Array.Exists(parts, part => part.EndsByItself);

    private protected override int Value => winner;

    internal override void OnPartDone(ProcessScheduler scheduler, Waitable part)
    {
        if (State != WaitState.Pending)
        {
            return;
        }

        Touch(scheduler);
        winner = Array.IndexOf(parts, part);

        // Withdrawing one request may let another be granted, which must then not count.
        State = WaitState.New;
        OnWithdrawn(scheduler);
        Complete(scheduler);
    }

    internal override void GiveBack(ProcessScheduler scheduler) => parts[winner].GiveBack(scheduler);

    internal override string Describe(Func<object, string> nameOf) =>
        string.Join(" or ", parts.Select(part => part.Describe(nameOf)));

    private protected override void OnBegin(ProcessScheduler scheduler)
    {
        if (Array.Find(parts, part => part.State == WaitState.Done) is { } done)
        {
            OnPartDone(scheduler, done);
        }

        // Every process is started, as Spawn would, even if an earlier part ends the wait at once.
        foreach (Waitable part in parts)
        {
            if (State == WaitState.Done && part is not Process)
            {
                continue;
            }

            if (part.Begin(scheduler))
            {
                OnPartDone(scheduler, part);
            }
            else if (State == WaitState.Pending)
            {
                part.AddWaiter(scheduler, this);
            }
            else
            {
                part.RemoveWaiter(scheduler, this);
            }
        }
    }

    /// <summary>The last goes first, since an earlier request may be what holds it up in the same line.</summary>
    private protected override void OnWithdrawn(ProcessScheduler scheduler)
    {
        for (int i = parts.Length - 1; i >= 0; i--)
        {
            parts[i].RemoveWaiter(scheduler, this);
        }
    }
}

/// <summary>Waits for all of several things, or until one of them fails.</summary>
internal sealed class AllOf(Waitable[] given) : Waitable(line: 0)
{
    // A list that logs its own changes is not copied each time that a part ends.
    private readonly StateList<Waitable> parts = ListOf(given);
    private int missing;
    private Waitable? failed;

    internal override Exception? Error => failed?.Error;

    internal override bool EndsByItself => parts.All(part => part.State == WaitState.Done || part.EndsByItself);

    internal override void OnPartDone(ProcessScheduler scheduler, Waitable part)
    {
        if (State != WaitState.Pending)
        {
            return;
        }

        Touch(scheduler);
        missing--;
        if (part.Error is not null)
        {
            failed = part;
            State = WaitState.New;
            OnWithdrawn(scheduler);
            Complete(scheduler);
        }
        else if (missing == 0)
        {
            Complete(scheduler);
        }
    }

    internal override void GiveBack(ProcessScheduler scheduler)
    {
        foreach (Waitable part in parts.Where(part => part.State == WaitState.Done))
        {
            part.GiveBack(scheduler);
        }
    }

    internal override string Describe(Func<object, string> nameOf) =>
        string.Join(
            " and ",
            parts.Where(part => part.State != WaitState.Done).Select(part => part.Describe(nameOf)).Distinct()
        );

    private protected override void OnBegin(ProcessScheduler scheduler)
    {
        missing = parts.Count;
        if (missing == 0)
        {
            Complete(scheduler);
        }

        for (int i = 0; i < parts.Count && State == WaitState.Pending; i++)
        {
            if (parts[i].Begin(scheduler))
            {
                OnPartDone(scheduler, parts[i]);
            }
            else
            {
                parts[i].AddWaiter(scheduler, this);
            }
        }
    }

    private protected override void OnWithdrawn(ProcessScheduler scheduler)
    {
        foreach (Waitable part in parts)
        {
            part.RemoveWaiter(scheduler, this);
        }

        GiveBack(scheduler);
    }

    private static StateList<Waitable> ListOf(Waitable[] parts)
    {
        var list = new StateList<Waitable>();
        list.Load(parts);
        return list;
    }
}

/// <summary>Waits for something, but no longer than a time.</summary>
internal sealed class Limited(Waitable wanted, Patience timeout) : Waitable<bool>(line: 0)
{
    private Alarm? alarm;
    private bool happened;

    internal override Exception? Error => happened ? wanted.Error : null;

    internal override bool EndsByItself => alarm?.EndsByItself == true || wanted.EndsByItself;

    private protected override bool Value => happened;

    internal override void OnPartDone(ProcessScheduler scheduler, Waitable part)
    {
        Touch(scheduler);
        happened = part == wanted;
        OnWithdrawn(scheduler);
        Complete(scheduler);
    }

    internal override void GiveBack(ProcessScheduler scheduler)
    {
        if (happened)
        {
            wanted.GiveBack(scheduler);
        }
    }

    internal override string Describe(Func<object, string> nameOf) => wanted.Describe(nameOf);

    private protected override void OnBegin(ProcessScheduler scheduler)
    {
        if (wanted.Begin(scheduler))
        {
            OnPartDone(scheduler, wanted);
            return;
        }

        wanted.AddWaiter(scheduler, this);
        alarm = Alarm.After(scheduler, timeout.Draw());
        alarm.Begin(scheduler);
        alarm.AddWaiter(scheduler, this);
    }

    private protected override void OnWithdrawn(ProcessScheduler scheduler)
    {
        alarm?.RemoveWaiter(scheduler, this);
        wanted.RemoveWaiter(scheduler, this);
    }
}
