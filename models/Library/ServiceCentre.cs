namespace Warpline.Library;

/// <summary>What becomes of an item in service when a more urgent one needs its server.</summary>
public enum Preemption
{
    /// <summary>It keeps the server.</summary>
    None,

    /// <summary>It goes back to the line, and later needs only the rest of its time.</summary>
    Resume,

    /// <summary>It goes back to the line, and later needs all of the same time again.</summary>
    Restart,
}

/// <summary>An item that keeps its server until the next centre answers with its ticket.</summary>
/// <typeparam name="T">The item.</typeparam>
/// <param name="Item">The item.</param>
/// <param name="Ticket">A number that no other offer has.</param>
public readonly record struct Offered<T>(T Item, ulong Ticket);

/// <summary>
/// Servers that share one line, with priorities, pre-emption, reneging, shifts, breakdowns and blocking. Items come to
/// <c>In</c>, and leave by <c>Out</c> when their service ends, by <c>Overflow</c> if there is no room, or by
/// <c>GaveUp</c>. <c>Load</c> sends each new population, for a <see cref="ShortestQueue{T}"/>.
/// </summary>
/// <remarks>
/// For blocking, make the first centre with <c>blocks</c>, connect its <c>HandOn</c> to the next one's <c>Offer</c>,
/// and that one's <c>Taken</c> back to its <c>Release</c>. Statistics: <c>arrived</c>, <c>served</c>, <c>dropped</c>,
/// <c>reneged</c>, <c>preempted</c>, <c>wait</c>, <c>sojourn</c>, <c>population</c>, <c>busy</c>, <c>blocked</c> and
/// <c>servers</c>.
/// </remarks>
/// <typeparam name="T">What it serves.</typeparam>
/// <param name="service">The time that each item takes.</param>
/// <param name="servers">How many are on duty; by default one. One whose shift ends finishes its item.</param>
/// <param name="capacity">How many items may be there, those in service included.</param>
/// <param name="priority">Lower is served first. With none, first come is first served.</param>
/// <param name="preempt">Whether an item takes the server of one with a higher priority number.</param>
/// <param name="patience">How long an item waits for its service to begin. With none, it waits for ever.</param>
/// <param name="uptime">The time from a repair to the next breakdown, which suspends all service.</param>
/// <param name="repair">The time that a repair takes. It is needed with <paramref name="uptime"/>.</param>
/// <param name="blocks">
/// Whether served items leave by <c>HandOn</c>, and keep their server until they are taken.
/// </param>
public partial class ServiceCentre<T>(
    Distribution service,
    Shifts? servers = null,
    int capacity = int.MaxValue,
    [Constant] Func<T, double>? priority = null,
    Preemption preempt = Preemption.None,
    Distribution? patience = null,
    Distribution? uptime = null,
    Distribution? repair = null,
    bool blocks = false
) : Component
{
    private readonly Distribution service = Arguments.Duration(service);
    private readonly Shifts servers = servers ?? 1;
    private readonly int capacity = Arguments.AtLeast(1, capacity);
    private readonly Distribution? patience = patience is null ? null : Arguments.Duration(patience);
    private readonly Distribution? repair =
        (uptime is null) == (repair is null)
            ? repair
            : throw new ModelException("'uptime' and 'repair' go together. Give both, or neither.");

    /// <summary>By priority, and then in order of arrival.</summary>
    private readonly StateList<Visit> line = new();

    /// <summary>The items in service, by the indexes of their timers.</summary>
    private readonly Map<int, Visit> serving = new();

    /// <summary>The served items that keep their servers, by their tickets.</summary>
    private readonly Map<ulong, Visit> held = new();

    /// <summary>The items of other centres that wait for room here.</summary>
    private readonly Fifo<Offered<T>> offers = new();
    private readonly Map<int, (int Population, int Busy)> byCategory = new();
    private long arrivals;
    private int announced;
    private bool isDown;

    /// <summary>
    /// The time of the latest change of shift. With a resolution, its event may come a little before it.
    /// </summary>
    private double shiftBegan;

    /// <summary>How many items are there, waiting or at a server.</summary>
    protected int Present => line.Count + serving.Count + held.Count;

    /// <summary>
    /// Whether a change of shift is an event while no item is there. If so the statistic <c>servers</c> is always
    /// right, but the run needs an end time.
    /// </summary>
    protected virtual bool FollowsShiftsWhenIdle => true;

    private int OnDuty => isDown ? 0 : servers.At(Math.Max(shiftBegan, Now));

    [Outport(Optional = true)]
    private partial Outport<T> Out { get; }

    [Outport(Optional = true)]
    private partial Outport<T> Overflow { get; }

    [Outport(Optional = true)]
    private partial Outport<T> GaveUp { get; }

    [Outport(Optional = true)]
    private partial Outport<int> Load { get; }

    [Outport(Optional = true)]
    private partial Outport<Offered<T>> HandOn { get; }

    [Outport(Optional = true)]
    private partial Outport<ulong> Taken { get; }

    /// <inheritdoc/>
    protected override void Start()
    {
        if (uptime is not null)
        {
            BreakOrMendTimer.Set(uptime.Sample(ref Random));
        }

        Serve();
    }

    /// <summary>
    /// Takes an item, or drops it if there is no room. A service that ends at the same time ends first.
    /// </summary>
    [Inport]
    protected void In(T item)
    {
        if (Present < capacity)
        {
            Admit(item);
            Serve();
            return;
        }

        Count(Arrived, item);
        Count(Dropped, item);
        Overflow.Send(item);
        OnLost(item);
    }

    /// <summary>How long an item's service takes. It is asked when the item arrives.</summary>
    protected virtual double ServiceTime(T item) => service.Sample(ref Random);

    /// <summary>How long an item will wait for its service to begin.</summary>
    protected virtual double PatienceOf(T item) => patience?.Sample(ref Random) ?? double.PositiveInfinity;

    /// <summary>The category under which an item is also recorded, or -1. See <see cref="ModelBuilder"/>.</summary>
    protected virtual int CategoryOf(T item) => -1;

    /// <summary>An item has been dropped, or has given up.</summary>
    protected virtual void OnLost(T item) { }

    /// <summary>
    /// Sends a served item on. Returns whether it was offered, and so keeps its server until it is taken.
    /// </summary>
    /// <param name="item">The item.</param>
    /// <param name="ticket">The ticket for an offer.</param>
    protected virtual bool Forward(T item, ulong ticket)
    {
        if (blocks)
        {
            HandOn.Send(new Offered<T>(item, ticket));
        }
        else
        {
            Out.Send(item);
        }

        return blocks;
    }

    [Inport]
    private void Offer(Offered<T> offer)
    {
        offers.Add(offer);
        Serve();
    }

    /// <summary>A centre answers all that may offer to it, so most tickets are those of others.</summary>
    [Inport]
    private void Release(ulong ticket)
    {
        if (held.TryGetValue(ticket, out Visit visit))
        {
            held.Remove(ticket);
            Depart(visit);
            Serve();
        }
    }

    // The timers of one instant run in this order: a server is freed, or comes on duty, before an item gives up.
    [Timer(Indexed = true)]
    private void Finish(int index)
    {
        Visit visit = serving[index];
        serving.Remove(index);
        Count(Served, visit.Item);
        ulong ticket = Random.NextBits();
        if (Forward(visit.Item, ticket))
        {
            held[ticket] = visit;
        }
        else
        {
            Depart(visit);
        }

        Serve();
    }

    [Timer]
    private void ChangeShift(double time)
    {
        shiftBegan = time;
        Serve();
    }

    [Timer]
    private void BreakOrMend()
    {
        isDown = !isDown;
        BreakOrMendTimer.Set((isDown ? repair : uptime)?.Sample(ref Random) ?? 0);
        while (isDown && serving.Count > 0)
        {
            Suspend(serving.Values.First(), restarts: false);
        }

        Serve();
    }

    [Timer(Indexed = true)]
    private void Renege(int _, (double Priority, long Number) key)
    {
        T item = line.RemoveAt(PlaceOf(key)).Item;
        Count(Reneged, item);
        Track(item, population: -1, busy: 0);
        GaveUp.Send(item);
        OnLost(item);
        Serve();
    }

    [AtEnd]
    private void ReportBlocked()
    {
        double since = held.Values.Select(visit => visit.Arrived).DefaultIfEmpty(Now).Min();
        if (held.Count > 0 && (RanOutOfEvents || since < Now / 2))
        {
            AddWarning(
                string.Create(
                    System.Globalization.CultureInfo.InvariantCulture,
                    $"has {held.Count} blocked at the end, one of them there since time {since:G6}. "
                        + $"Full stations that wait for each other are deadlocked."
                )
            );
        }
    }

    private void Admit(T item)
    {
        Count(Arrived, item);
        double time = ServiceTime(item);
        var visit = new Visit(item, priority?.Invoke(item) ?? 0, arrivals, Now, time, time, HasBegun: false);
        arrivals++;
        line.Insert(PlaceOf(visit.Key), visit);
        Track(item, population: 1, busy: 0);
        BeginServices();
        double patience = serving.ContainsKey(visit.Index) ? double.PositiveInfinity : PatienceOf(item);
        if (patience < double.PositiveInfinity)
        {
            RenegeTimer[visit.Index].Set(patience, visit.Key);
        }
    }

    private void Serve()
    {
        BeginServices();
        while (offers.Count > 0 && Present < capacity)
        {
            Offered<T> offer = offers.Take();
            Taken.Send(offer.Ticket);
            Admit(offer.Item);
        }

        if (!servers.IsConstant && !ChangeShiftTimer.IsSet && (Present > 0 || FollowsShiftsWhenIdle))
        {
            double next = servers.NextChange(Math.Max(shiftBegan, Now));
            ChangeShiftTimer.SetAt(next, next);
        }

        RecordLevels();
        if (announced != Present)
        {
            announced = Present;
            Load.Send(Present);
        }
    }

    private void BeginServices()
    {
        while (line.Count > 0 && (serving.Count + held.Count < OnDuty || TryPreempt(line[0].Priority)))
        {
            Visit visit = line.RemoveAt(0);
            if (!visit.HasBegun)
            {
                RenegeTimer[visit.Index].Cancel();
                Record(Wait, visit);
            }

            serving[visit.Index] = visit with { HasBegun = true };
            FinishTimer[visit.Index].Set(visit.Left);
            Track(visit.Item, population: 0, busy: 1);
        }
    }

    /// <summary>Frees the server of the least urgent item, if that is less urgent and the server is on duty.</summary>
    private bool TryPreempt(double urgency)
    {
        if (preempt == Preemption.None || serving.Count == 0 || serving.Count + held.Count > OnDuty)
        {
            return false;
        }

        // An item whose service ends at this very time has been served.
        Visit? last = null;
        foreach ((int index, Visit visit) in serving)
        {
            bool mayLose = visit.Priority > urgency && FinishTimer[index].Due > Now;
            last = mayLose && (last is null || visit.Key.CompareTo(last.Value.Key) > 0) ? visit : last;
        }

        if (last is not { } loser)
        {
            return false;
        }

        Count(Preempted, loser.Item);
        Suspend(loser, restarts: preempt == Preemption.Restart);
        return true;
    }

    private void Suspend(Visit visit, bool restarts)
    {
        double left = restarts ? visit.Whole : FinishTimer[visit.Index].Due - Now;
        FinishTimer[visit.Index].Cancel();
        serving.Remove(visit.Index);
        line.Insert(PlaceOf(visit.Key), visit with { Left = left });
        Track(visit.Item, population: 0, busy: -1);
    }

    private void Depart(Visit visit)
    {
        Record(Sojourn, visit);
        Track(visit.Item, population: -1, busy: -1);
    }

    /// <summary>The place in the line of the first item whose key is not less.</summary>
    private int PlaceOf((double Priority, long Number) key)
    {
        int low = 0;
        int high = line.Count;
        while (low < high)
        {
            int middle = (low + high) / 2;
            if (line[middle].Key.CompareTo(key) < 0)
            {
                low = middle + 1;
            }
            else
            {
                high = middle;
            }
        }

        return low;
    }

    /// <param name="Item">The item.</param>
    /// <param name="Priority">Lower goes first.</param>
    /// <param name="Number">How many came before it.</param>
    /// <param name="Arrived">When it came.</param>
    /// <param name="Whole">Its service time.</param>
    /// <param name="Left">What it needs of that when it next gets a server.</param>
    /// <param name="HasBegun">Whether it has had a server.</param>
    private readonly record struct Visit(
        T Item,
        double Priority,
        long Number,
        double Arrived,
        double Whole,
        double Left,
        bool HasBegun
    )
    {
        public (double Priority, long Number) Key => (Priority, Number);

        public int Index => unchecked((int)Number);
    }
}

/// <summary>A service centre for jobs, which serves them by their own priorities.</summary>
/// <inheritdoc/>
public sealed class ServiceCentre(
    Distribution service,
    Shifts? servers = null,
    int capacity = int.MaxValue,
    Preemption preempt = Preemption.None,
    Distribution? patience = null,
    Distribution? uptime = null,
    Distribution? repair = null,
    bool blocks = false
) : ServiceCentre<Job>(service, servers, capacity, job => job.Priority, preempt, patience, uptime, repair, blocks);
