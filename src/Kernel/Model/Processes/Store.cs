using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Warpline.CompilerServices;

namespace Warpline.Processes;

/// <summary>
/// Items that processes put and take. A new item goes to the first waiting process that accepts it. Marked with
/// <see cref="InportAttribute"/>, a store takes the messages of that port.
/// </summary>
/// <typeparam name="T">The items.</typeparam>
public sealed class Store<T> : Facility
{
    // A store's own fields never change in an event. It is never touched, since its copy would follow every item.
    private readonly StateList<(T Item, double Priority)> items = new();
    private readonly RequestLine<Putting> putting = new();
    private readonly RequestLine<Taking> taking = new();
    private readonly Func<T, double>? priority;

    /// <summary>A store.</summary>
    /// <param name="capacity">The most items that it holds.</param>
    /// <param name="priority">
    /// Items with a lower value leave first. With none, they leave in the order they came.
    /// </param>
    /// <param name="items">Those that it holds at first.</param>
    public Store(int capacity = int.MaxValue, Func<T, double>? priority = null, IEnumerable<T>? items = null)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(capacity);
        Capacity = capacity;
        this.priority = priority;
        foreach (T item in items ?? [])
        {
            Insert(item);
        }

        ArgumentOutOfRangeException.ThrowIfGreaterThan(Count, capacity, nameof(items));
    }

    /// <summary>The most items that it holds.</summary>
    public int Capacity { get; }

    /// <summary>How many items it holds.</summary>
    public int Count => items.Count;

    /// <summary>A copy of the list of its items, the next to leave first.</summary>
    public IReadOnlyList<T> Items => [.. items.Select(entry => ProcessScheduler.HandOver(entry.Item))];

    /// <inheritdoc/>
    public override int Waiting => putting.Count + taking.Count;

    private protected override (double Used, double Capacity) Occupancy =>
        (Count, Capacity == int.MaxValue ? double.PositiveInfinity : Capacity);

    /// <summary>Waits until there is room, and adds an item.</summary>
    /// <param name="item">The item.</param>
    /// <param name="line">The compiler gives this, for messages.</param>
    public Waitable Put(T item, [CallerLineNumber] int line = 0) => new Putting(this, item, line);

    /// <summary>Waits for an item, and removes it.</summary>
    /// <param name="filter">Which items will do. It must change nothing, and depend only on the item.</param>
    /// <param name="line">The compiler gives this, for messages.</param>
    public Waitable<T> Take(Func<T, bool>? filter = null, [CallerLineNumber] int line = 0) =>
        new Taking(this, filter, line);

    /// <summary>
    /// Like <see cref="Take"/>, but disposing of the loan puts the item back, as in a pool of trucks.
    /// </summary>
    /// <param name="filter">Which items will do. It must change nothing, and depend only on the item.</param>
    /// <param name="line">The compiler gives this, for messages.</param>
    public Loan<T> Borrow(Func<T, bool>? filter = null, [CallerLineNumber] int line = 0) =>
        new(this, Take(filter, line));

    /// <summary>Adds an item with no wait, as a handler must.</summary>
    /// <exception cref="InvalidOperationException">The store is full.</exception>
    public void Add(T item)
    {
        if (!TryAdd(item))
        {
            throw new InvalidOperationException("The store is full. Await Put, or use TryAdd.");
        }
    }

    /// <summary>Adds an item if there is room. Returns whether there was.</summary>
    public bool TryAdd(T item)
    {
        if (Count == Capacity)
        {
            return false;
        }

        ProcessScheduler scheduler = ProcessScheduler.Current;
        Offer(scheduler, item)?.Complete(scheduler);
        RecordLevels(scheduler);
        return true;
    }

    /// <summary>Removes the first item that passes a filter, if there is one.</summary>
    public bool TryTake([MaybeNullWhen(false)] out T item, Func<T, bool>? filter = null)
    {
        ProcessScheduler scheduler = ProcessScheduler.Current;
        if (!TryRemove(filter, out item))
        {
            return false;
        }

        ProcessScheduler.HandOver(item);
        Admit(scheduler);
        return true;
    }

    internal override string Describe(Func<object?, string> spell) =>
        FormattableString.Invariant($"{spell(items.Select(entry => entry.Item).ToArray())}, with {Waiting} waiting");

    private bool TryRemove(Func<T, bool>? filter, [MaybeNullWhen(false)] out T item)
    {
        for (int i = 0; i < Count; i++)
        {
            if (filter?.Invoke(items[i].Item) != false)
            {
                item = items.RemoveAt(i).Item;
                return true;
            }
        }

        item = default;
        return false;
    }

    private void Insert(T item)
    {
        double rank = priority?.Invoke(item) ?? 0;
        int low = priority is null ? Count : 0;
        int high = Count;
        while (low < high)
        {
            int middle = (low + high) / 2;
            if (items[middle].Priority <= rank)
            {
                low = middle + 1;
            }
            else
            {
                high = middle;
            }
        }

        items.Insert(low, (item, rank));
    }

    /// <summary>Keeps an item, or gives it to a request and returns that, for the caller to complete.</summary>
    private Taking? Offer(ProcessScheduler scheduler, T item)
    {
        if (taking.Find(static (request, offered) => request.Filter?.Invoke(offered) != false, item) is not { } taker)
        {
            Insert(item);
            return null;
        }

        taking.Leave(scheduler, taker);
        taker.Receive(scheduler, item);
        return taker;
    }

    /// <summary>Lets in the items that wait for room.</summary>
    private void Admit(ProcessScheduler scheduler)
    {
        while (Count < Capacity && putting.First is { } first)
        {
            putting.Leave(scheduler, first);
            Taking? taker = Offer(scheduler, first.Item);
            first.Complete(scheduler);
            taker?.Complete(scheduler);
        }

        RecordLevels(scheduler);
    }

    private sealed class Putting(Store<T> store, T item, int line) : Waitable(line)
    {
        public T Item => item;

        internal override string Describe(Func<object, string> nameOf) => At($"room in {nameOf(store)}");

        private protected override void OnBegin(ProcessScheduler scheduler)
        {
            store.putting.Join(scheduler, this);
            store.Admit(scheduler);
        }

        private protected override void OnWithdrawn(ProcessScheduler scheduler)
        {
            store.putting.Leave(scheduler, this);
            store.RecordLevels(scheduler);
        }
    }

    private sealed class Taking(Store<T> store, Func<T, bool>? filter, int line) : Waitable<T>(line)
    {
        private T item = default!;
        private bool hasItem;
        private double since;

        public Func<T, bool>? Filter => filter;

        private protected override T Value => item;

        public void Receive(ProcessScheduler scheduler, T taken)
        {
            Touch(scheduler);
            item = taken;
            hasItem = true;
            store.RecordWait(scheduler, since);
        }

        internal override string Describe(Func<object, string> nameOf) => At($"an item from {nameOf(store)}");

        private protected override void OnBegin(ProcessScheduler scheduler)
        {
            since = scheduler.Now;
            if (store.TryRemove(filter, out T? found))
            {
                Receive(scheduler, found);
                Complete(scheduler);
            }
            else
            {
                store.taking.Join(scheduler, this);
            }

            store.Admit(scheduler);
        }

        private protected override void OnWithdrawn(ProcessScheduler scheduler)
        {
            // One that has its item has left the line, and is about to be completed.
            if (!hasItem)
            {
                store.taking.Leave(scheduler, this);
                store.RecordLevels(scheduler);
            }
        }
    }
}
