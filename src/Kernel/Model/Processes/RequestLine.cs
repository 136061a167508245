using System.Diagnostics;
using Warpline.CompilerServices;
using Warpline.Types;

namespace Warpline.Processes;

/// <summary>
/// Requests that wait, by priority and then in order of arrival. One that leaves from the middle only loses its
/// ticket, and its place is dropped later, so leaving does not take longer in a long line.
/// </summary>
internal sealed class RequestLine<T> : ISelfSaving
    where T : Waitable
{
    /// <summary>So many empty places are never worth a pass over the line.</summary>
    private const int FewPlaces = 16;

    /// <summary>The requests of priority 0.</summary>
    private readonly Fifo<Place> plain = new();
    private MinQueue<Place>? ranked;

    [Hyperion.Ignore]
    private long mark;

    public int Count { get; private set; }

    public T? First
    {
        get
        {
            if (Count == 0)
            {
                return null;
            }

            bool isRankedFirst = ranked is { Count: > 0 } && (plain.Count == 0 || ranked.Peek().Priority < 0);
            return (T)(isRankedFirst ? ranked!.Peek().Item : plain.Peek()).Request;
        }
    }

    /// <summary>The first request of priority 0 that passes a test.</summary>
    public T? Find<TArgument>(Func<T, TArgument, bool> test, TArgument argument)
    {
        for (int i = 0; i < plain.Count; i++)
        {
            if (plain[i].IsTaken && test((T)plain[i].Request, argument))
            {
                return (T)plain[i].Request;
            }
        }

        return null;
    }

    public void Join(ProcessScheduler scheduler, T request, double priority = 0)
    {
        scheduler.Touch(this, ref mark);
        request.Touch(scheduler);
        Count++;
        var place = new Place(request, request.Ticket);
        if (priority == 0)
        {
            plain.Add(place);
            return;
        }

        ranked ??= new MinQueue<Place>();
        ranked.Add(place, priority);
    }

    public void Leave(ProcessScheduler scheduler, T request)
    {
        Debug.Assert(Count > 0, "Only a request that is in the line leaves it.");
        scheduler.Touch(this, ref mark);
        request.Touch(scheduler);
        request.Ticket++;
        Count--;
        while (plain.Count > 0 && !plain.Peek().IsTaken)
        {
            plain.Take();
        }

        while (ranked is { Count: > 0 } && !ranked.Peek().Item.IsTaken)
        {
            ranked.Take();
        }

        if (plain.Count + (ranked?.Count ?? 0) > FewPlaces + (2 * Count))
        {
            DropEmptyPlaces();
        }
    }

    private void DropEmptyPlaces()
    {
        for (int left = plain.Count; left > 0; left--)
        {
            if (plain.Take() is { IsTaken: true } place)
            {
                plain.Add(place);
            }
        }

        List<Ranked<Place>> kept = [];
        while (ranked is { Count: > 0 })
        {
            kept.Add(ranked.Peek());
            ranked.Take();
        }

        foreach (Ranked<Place> place in kept.Where(place => place.Item.IsTaken))
        {
            ranked!.Add(place.Item, place.Priority);
        }
    }
}

/// <summary>
/// A place in a <see cref="RequestLine{T}"/>. It is not generic, so that its collections are compiled for it.
/// </summary>
internal readonly record struct Place(Waitable Request, int Ticket)
{
    public bool IsTaken => Request.Ticket == Ticket;
}
