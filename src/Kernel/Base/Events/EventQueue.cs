using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Warpline.Events;

/// <summary>Looks at an event where it lies in the queue.</summary>
internal delegate bool EventFilter(in Event e);

/// <summary>
/// The pending events of one LP. A push appends to an unsorted bucket in a ring; a bucket is sorted into the
/// <em>run</em> when it comes due. Events too near or too far for the ring go to a heap, and a pop takes the
/// earlier of the run's head and the heap's top. So a push and a pop are O(1) when the buckets suit the model
/// and O(log n) when they do not.
/// </summary>
internal sealed unsafe class EventQueue
{
    private readonly ChunkPool pool = new();
    private readonly BucketSizer sizer = new();
    private readonly EventHeap heap;

    // The ring holds buckets current + 1 to current + span, each as the tail of a chain.
    private Event*[] ring = [];
    private BucketPlan plan;
    private ulong span;
    private long current;
    private double origin;
    private double inverseWidth;

    // New events wait here and are placed together. Where one goes depends on its time, the end of a handler's longest
    // chain of arithmetic, and the processor cannot begin the next event until it knows where this one is stored.
    private readonly Event* inbox;
    private readonly Event* inboxEnd;
    private Event* inboxTail;

    // No event in the heap or the inbox is before this time.
    private double rival = double.PositiveInfinity;

    private Entry[] run = [];
    private Entry[] unsorted = [];
    private int next;
    private int warm;
    private int end;
    private Event* runChain;

    // Zero-delay events that follow the whole run. Sorted together they cost far less than through the heap.
    private Event* wave;
    private Stamp runEnd = Stamp.Never;

    private bool filling = true;
    private bool reviewDue;
    private bool headInHeap;
    private int untilSample = BucketSizer.SampleEvery;
    private long misses;
    private double now;

    public EventQueue()
    {
        heap = new EventHeap(pool);
        inbox = inboxTail = pool.TakeChunk();
        inboxEnd = inbox + ChunkPool.SlotsPerChunk;
    }

    public int Count { get; private set; }

    /// <summary>The stamp of the first event.</summary>
    public Stamp First => Peek() is var head && head is not null ? head->Stamp : Stamp.Never;

    /// <summary>What events' targets index, so that those due soon can be fetched into the cache.</summary>
    public object?[]? Targets { get; set; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Push(in Event e) => *Reserve(e.Time) = e;

    /// <summary>A slot for an event of a given time, to be filled before any other call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Event* Reserve(double time)
    {
        if (inboxTail == inboxEnd)
        {
            EmptyInbox();
        }

        Count++;
        rival = double.MinNative(rival, time);
        return inboxTail++;
    }

    /// <summary>The first event, or null. The pointer holds until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Event* Peek()
    {
        if (next < warm)
        {
            ref Entry head = ref Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(run), next);
            headInHeap = false;
            if (head.Key < rival)
            {
                return head.Slot;
            }
        }

        return PeekSlowly();
    }

    /// <summary>Removes the event that <see cref="Peek"/> has just returned.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Pop(double time)
    {
        Count--;
        now = time;
        if (headInHeap)
        {
            heap.Pop();
        }
        else
        {
            next++;
        }
    }

    /// <summary>Shows every event, in no order, until the visitor returns false.</summary>
    public void Visit(EventFilter visit)
    {
        EmptyInbox();
        foreach (Entry entry in run.AsSpan(next..end))
        {
            if (!visit(*entry.Slot))
            {
                return;
            }
        }

        foreach (Entry entry in heap.Entries)
        {
            if (!visit(*entry.Slot))
            {
                return;
            }
        }

        for (int bucket = -1; bucket < ring.Length; bucket++)
        {
            for (Event* tail = bucket < 0 ? wave : ring[bucket]; tail is not null; tail = ChunkPool.Rest(tail))
            {
                for (Event* e = ChunkPool.First(tail); e < tail; e++)
                {
                    if (!visit(*e))
                    {
                        return;
                    }
                }
            }
        }
    }

    public void RemoveWhere(EventFilter remove) => Rebuild(plan, remove);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Place(in Event e)
    {
        // An overflow converts to an extreme value, which is outside the ring on every platform.
        long bucket = double.ConvertToIntegerNative<long>((e.Time - origin) * inverseWidth);
        if ((ulong)(bucket - current - 1) < span)
        {
            *pool.Append(ref ring[bucket & (long)(span - 1)]) = e;
        }
        else
        {
            PlaceOutsideRing(e);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void PlaceOutsideRing(in Event e)
    {
        if (filling || (e.Time == runEnd.Time && e.Rank > runEnd.Rank))
        {
            *pool.Append(ref wave) = e;
            return;
        }

        if (e.Time > now)
        {
            misses++;
        }

        heap.Push(e);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void EmptyInbox()
    {
        Event* tail = inboxTail;
        for (Event* e = inbox; e < tail; e++)
        {
            Place(*e);
        }

        if ((untilSample -= (int)(tail - inbox)) <= 0)
        {
            untilSample += BucketSizer.SampleEvery;
            if (!filling)
            {
                reviewDue |= sizer.Sample(tail[-1].Time - now, Count);
            }
        }

        inboxTail = inbox;
        rival = heap.TopTime;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private Event* PeekSlowly()
    {
        if (Count == 0)
        {
            return null;
        }

        if (inboxTail != inbox)
        {
            EmptyInbox();
        }

        if (filling || reviewDue)
        {
            Resize();
        }

        if (next == end && span != 0)
        {
            Advance();
        }

        if (next >= warm && next < end)
        {
            Warm();
        }

        rival = heap.TopTime;
        headInHeap = next == end || (heap.Count > 0 && heap.Top.Precedes(run[next]));
        return headInHeap ? heap.Top.Slot : run[next].Slot;
    }

    private void Warm()
    {
        warm = Targets is null ? end : Math.Min(end, next + Prefetch.Stretch);
        if (Targets is not null)
        {
            Prefetch.Targets(run.AsSpan(next..end), next == 0, Targets);
        }
    }

    /// <summary>Loads the next run, unless the heap's top comes before every bucket.</summary>
    private void Advance()
    {
        runEnd = Stamp.Never;
        if (wave is not null)
        {
            Load(ref wave);
            return;
        }

        if (Count == heap.Count)
        {
            origin = heap.TopTime;
            current = 0;
            return;
        }

        // This cast saturates, so an empty heap sets no limit.
        long limit = (long)((heap.TopTime - origin) * inverseWidth);
        for (long start = current; current < limit; )
        {
            ref Event* bucket = ref ring[++current & (long)(span - 1)];
            if (bucket is null)
            {
                continue;
            }

            misses += (current - start) >> 4;
            Load(ref bucket);
            return;
        }
    }

    private void Load(ref Event* chain)
    {
        FreeRun();
        runChain = chain;
        chain = null;

        int count = 0;
        double min = double.PositiveInfinity;
        double max = 0;
        for (Event* tail = runChain; tail is not null; tail = ChunkPool.Rest(tail))
        {
            Prefetch.Chunk(ChunkPool.Rest(tail));
            if (count + 16 > unsorted.Length)
            {
                Array.Resize(ref unsorted, 2 * (count + 16));
            }

            Entry[] entries = unsorted;
            for (Event* e = ChunkPool.First(tail); e < tail; e++)
            {
                entries[count++] = new Entry(e->Time, e);
                min = double.MinNative(min, e->Time);
                max = double.MaxNative(max, e->Time);
            }
        }

        if (run.Length < count)
        {
            run = new Entry[unsorted.Length];
        }

        BucketSort.Sort(unsorted.AsSpan(0, count), run.AsSpan(0, count), min, max);
        end = count;
        if (count >= 16)
        {
            runEnd = run[count - 1].Slot->Stamp;
        }
    }

    private void FreeRun()
    {
        while (runChain is not null)
        {
            runChain = pool.FreeLast(runChain);
        }

        next = warm = end = 0;
    }

    private void Resize()
    {
        BucketPlan? better = filling ? sizer.Guess(SampleTimes(), Count) : sizer.Review(plan, now, Count, misses);
        bool first = filling;
        filling = reviewDue = false;
        if (better is { } chosen)
        {
            Rebuild(chosen, null);
        }

        if (first)
        {
            sizer.Restart(now = origin, Count);
        }

        misses = 0;
    }

    private List<double> SampleTimes()
    {
        List<double> times = [];
        int seen = 0;
        int stride = (Count / 256) | 1;
        Visit(
            (in e) =>
            {
                if (seen++ % stride == 0)
                {
                    times.Add(e.Time);
                }

                return true;
            }
        );
        return times;
    }

    private void Rebuild(BucketPlan chosen, EventFilter? remove)
    {
        EmptyInbox();
        Event* loose = wave;
        foreach (Entry entry in run.AsSpan(next..end))
        {
            *pool.Append(ref loose) = *entry.Slot;
        }

        foreach (Entry entry in heap.Entries)
        {
            *pool.Append(ref loose) = *entry.Slot;
        }

        FreeRun();
        heap.Clear();
        wave = null;
        runEnd = Stamp.Never;

        Event*[] old = ring;
        origin = Earliest(loose);
        for (long ahead = 1; ahead <= old.Length; ahead++)
        {
            Event* chain = old[(current + ahead) & (old.Length - 1)];
            if (chain is null)
            {
                continue;
            }

            origin = Math.Min(origin, Earliest(chain));
            break;
        }

        plan = chosen;
        ring = new Event*[chosen.Buckets];
        span = (ulong)chosen.Buckets;
        current = -1;
        inverseWidth = chosen.Buckets == 0 ? 0 : 1 / chosen.Width;
        if (double.IsInfinity(origin))
        {
            origin = now;
        }

        long missesBefore = misses;
        Scatter(loose, remove);
        foreach (Event* chain in old)
        {
            Scatter(chain, remove);
        }

        misses = missesBefore;
        rival = heap.TopTime;
    }

    private static double Earliest(Event* chain)
    {
        double earliest = double.PositiveInfinity;
        for (Event* tail = chain; tail is not null; tail = ChunkPool.Rest(tail))
        {
            for (Event* e = ChunkPool.First(tail); e < tail; e++)
            {
                earliest = double.MinNative(earliest, e->Time);
            }
        }

        return earliest;
    }

    // Chunks are freed as they empty, so a rebuild needs little more memory than the queue.
    private void Scatter(Event* chain, EventFilter? remove)
    {
        for (Event* tail = chain; tail is not null; tail = pool.FreeLast(tail))
        {
            for (Event* e = ChunkPool.First(tail); e < tail; e++)
            {
                if (remove is not null && remove(*e))
                {
                    Count--;
                }
                else
                {
                    Place(*e);
                }
            }
        }
    }
}
