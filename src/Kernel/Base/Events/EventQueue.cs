using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Warpline.Events;

// A calendar queue whose buckets are sorted only when they come due, with a heap for the events that fit no bucket.
//
// Simulated time is cut into numbered buckets of equal width. A pending event is in one of five places:
//
//   staging   A chunk of new events, which are placed together when it is full or one of them may be next.
//   ring      The buckets after the current one, each an unsorted chain. Most events wait here.
//   sorted    The bucket that came due last, in event order. Most pops just take its next entry.
//   deferred  Zero-delay events at the time of the last sorted event, and after it. They are sorted next.
//   heap      The rest: events in or before the current bucket, and events beyond the ring.
//
// Until the first peek nothing is known of the model's time scale, so every event waits in the deferred chain. From
// then on BucketSizer chooses the width and number of the buckets, and the queue is rebuilt when they change.
//
// Why a pop is always the least event. A bucket's number never falls as time rises, even with rounding, so every
// sorted event precedes every deferred one, and those precede all that are in the ring. The least of these three
// places is therefore the next sorted entry. When there is none, the deferred chain or else the first occupied bucket
// is sorted, unless the heap's top lies in an earlier bucket still. The heap may hold any time, so a peek returns the
// earlier of its top and the next sorted entry. The fast path skips that comparison, and the placing of staged events,
// only if the entry's time is strictly below a lower bound on both. So the size of the buckets affects speed alone.

/// <summary>Looks at an event where it lies in the queue.</summary>
internal delegate bool EventFilter(in Event e);

/// <summary>
/// The pending events of one LP. A push and a pop are O(1) when the buckets suit the model, and O(log n) when they do
/// not.
/// </summary>
internal sealed unsafe partial class EventQueue
{
    /// <summary>After a smaller bucket than this, zero-delay events go to the heap and are not deferred.</summary>
    private const int MinEventsToDefer = 16;

    /// <summary>Passing 2 to this power of empty buckets counts as one miss.</summary>
    private const int EmptyBucketsPerMissLog2 = 4;

    /// <summary>About how many events' times the first choice of buckets looks at.</summary>
    private const int TimesToSample = 256;

    private readonly ChunkPool pool = new();
    private readonly BucketSizer sizer = new();
    private readonly EventHeap heap;

    // The ring holds buckets currentBucket + 1 to currentBucket + bucketCount, each as the tail of a chain. The count
    // is a power of two, or 0. A time's bucket is (time - origin) * inverseWidth, truncated.
    private Event*[] ring = [];
    private BucketPlan plan;
    private ulong bucketCount;
    private long currentBucket;
    private double origin;
    private double inverseWidth;

    // An event's bucket depends on its time, which is usually the last thing that a handler computes. A staged event's
    // address does not, so the processor can begin the next event while that arithmetic is still under way.
    private readonly Event* staging;
    private readonly Event* stagingEnd;
    private Event* stagingTail;

    // No event in the heap or in staging is before this time.
    private double earliestElsewhere = double.PositiveInfinity;

    // The entries from next to end are still to be popped, and the targets of those before prefetchedEnd have been
    // prefetched. The events themselves stay in sortedChain. The unsorted array is the sort's scratch space.
    private Entry[] sorted = [];
    private Entry[] unsorted = [];
    private int next;
    private int prefetchedEnd;
    private int end;
    private Event* sortedChain;

    // Many zero-delay events cost far less when they are sorted together than when they go through the heap.
    private Event* deferred;
    private Stamp lastSorted = Stamp.Never;

    // True until the first peek.
    private bool filling = true;
    private bool reviewDue;

    // Whether the last peek returned the heap's top.
    private bool headInHeap;
    private int untilSample = BucketSizer.SampleEvery;

    // How badly the buckets have fitted since the last review: future events that went to the heap, and empty buckets.
    private long misses;

    // The time of the last pop.
    private double now;

    public EventQueue()
    {
        heap = new EventHeap(pool);
        staging = pool.TakeChunk();
        stagingTail = staging;
        stagingEnd = staging + ChunkPool.SlotsPerChunk;
    }

    public int Count { get; private set; }

    /// <summary>The stamp of the first event.</summary>
    public Stamp First
    {
        get
        {
            Event* head = Peek();
            return head is not null ? head->Stamp : Stamp.Never;
        }
    }

    /// <summary>The objects that <see cref="Event.Target"/> indexes. If set, those due soon are prefetched.</summary>
    public object?[]? Targets { get; set; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Push(in Event e) => *Reserve(e.Time) = e;

    /// <summary>A slot for an event of a given time, to be filled before any other call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Event* Reserve(double time)
    {
        if (stagingTail == stagingEnd)
        {
            PlaceStaged();
        }

        Debug.Assert(staging <= stagingTail && stagingTail < stagingEnd, "The slot lies in the staging chunk.");
        Count++;
        earliestElsewhere = double.MinNative(earliestElsewhere, time);
        return stagingTail++;
    }

    /// <summary>The first event, or null. The pointer holds until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Event* Peek()
    {
        if (next < prefetchedEnd)
        {
            Debug.Assert(next >= 0 && prefetchedEnd <= end && end <= sorted.Length, "The index is in the array.");
            ref Entry head = ref Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(sorted), next);
            headInHeap = false;
            if (head.Key < earliestElsewhere)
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
        Debug.Assert(headInHeap ? heap.Count > 0 : next < end, "A pop follows a peek that found an event.");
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
    /// <remarks>After one visit, and until the next push, several threads may visit at once.</remarks>
    public void Visit(EventFilter visit)
    {
        if (stagingTail != staging)
        {
            PlaceStaged();
        }

        foreach (Entry entry in sorted.AsSpan(next..end))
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

        // Bucket -1 stands for the deferred chain.
        for (int bucket = -1; bucket < ring.Length; bucket++)
        {
            for (Event* tail = bucket < 0 ? deferred : ring[bucket]; tail is not null; tail = ChunkPool.Rest(tail))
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

    /// <inheritdoc cref="ChunkPool.Reserve"/>
    public void Reserve(long events) => pool.Reserve(events);

    public void RemoveWhere(EventFilter remove) => Rebuild(plan, remove);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Place(in Event e)
    {
        // An overflow converts to an extreme value, which is outside the ring on every platform.
        long bucket = double.ConvertToIntegerNative<long>((e.Time - origin) * inverseWidth);
        if ((ulong)(bucket - currentBucket - 1) < bucketCount)
        {
            *pool.Append(ref ring[bucket & (long)(bucketCount - 1)]) = e;
        }
        else
        {
            PlaceOutsideRing(e);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void PlaceOutsideRing(in Event e)
    {
        if (filling || (e.Time == lastSorted.Time && e.Rank > lastSorted.Rank))
        {
            *pool.Append(ref deferred) = e;
            return;
        }

        if (e.Time > now)
        {
            misses++;
        }

        heap.Push(e);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void PlaceStaged()
    {
        Event* tail = stagingTail;
        for (Event* e = staging; e < tail; e++)
        {
            Place(*e);
        }

        untilSample -= (int)(tail - staging);
        if (untilSample <= 0)
        {
            untilSample += BucketSizer.SampleEvery;
            if (!filling)
            {
                Debug.Assert(tail > staging, "Only a staged event can bring a sample due.");
                reviewDue |= sizer.Sample(tail[-1].Time - now, Count);
            }
        }

        stagingTail = staging;
        earliestElsewhere = heap.TopTime;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private Event* PeekSlowly()
    {
        if (Count == 0)
        {
            return null;
        }

        if (stagingTail != staging)
        {
            PlaceStaged();
        }

        if (filling || reviewDue)
        {
            Resize();
        }

        if (next == end && bucketCount != 0)
        {
            LoadNextBucket();
        }

        if (next >= prefetchedEnd && next < end)
        {
            PrefetchTargets();
        }

        earliestElsewhere = heap.TopTime;
        headInHeap = next == end || (heap.Count > 0 && heap.Top.Precedes(sorted[next]));
        return headInHeap ? heap.Top.Slot : sorted[next].Slot;
    }

    private void PrefetchTargets()
    {
        prefetchedEnd = Targets is null ? end : Math.Min(end, next + Prefetch.GroupSize);
        if (Targets is not null)
        {
            Prefetch.Targets(sorted.AsSpan(next..end), next == 0, Targets);
        }
    }

    /// <summary>
    /// Sorts the deferred events, or else the first occupied bucket, unless the heap's top comes before that bucket.
    /// </summary>
    private void LoadNextBucket()
    {
        lastSorted = Stamp.Never;
        if (deferred is not null)
        {
            Load(ref deferred);
            return;
        }

        if (Count == heap.Count)
        {
            // The ring is empty, so it can be moved to where the next events will be.
            origin = heap.TopTime;
            currentBucket = 0;
            return;
        }

        // This cast saturates, so an empty heap sets no limit.
        long limit = (long)((heap.TopTime - origin) * inverseWidth);
        long start = currentBucket;
        while (currentBucket < limit)
        {
            currentBucket++;
            ref Event* bucket = ref ring[currentBucket & (long)(bucketCount - 1)];
            if (bucket is null)
            {
                continue;
            }

            misses += (currentBucket - start) >> EmptyBucketsPerMissLog2;
            Load(ref bucket);
            return;
        }
    }

    /// <summary>Takes a chain's events, and makes them the sorted ones.</summary>
    private void Load(ref Event* chain)
    {
        Debug.Assert(next == end, "Every sorted event has been popped.");
        FreeSorted();
        sortedChain = chain;
        chain = null;

        int count = 0;
        double min = double.PositiveInfinity;
        double max = 0;
        for (Event* tail = sortedChain; tail is not null; tail = ChunkPool.Rest(tail))
        {
            Prefetch.Chunk(ChunkPool.Rest(tail));
            if (count + ChunkPool.SlotsPerChunk > unsorted.Length)
            {
                Array.Resize(ref unsorted, 2 * (count + ChunkPool.SlotsPerChunk));
            }

            Entry[] entries = unsorted;
            for (Event* e = ChunkPool.First(tail); e < tail; e++)
            {
                entries[count++] = new Entry(e->Time, e);
                min = double.MinNative(min, e->Time);
                max = double.MaxNative(max, e->Time);
            }
        }

        if (sorted.Length < count)
        {
            sorted = new Entry[unsorted.Length];
        }

        BucketSort.Sort(unsorted.AsSpan(0, count), sorted.AsSpan(0, count), min, max);
        end = count;
        if (count >= MinEventsToDefer)
        {
            lastSorted = sorted[count - 1].Slot->Stamp;
        }
    }

    private void FreeSorted()
    {
        while (sortedChain is not null)
        {
            sortedChain = pool.FreeLast(sortedChain);
        }

        next = 0;
        prefetchedEnd = 0;
        end = 0;
    }

    /// <summary>Chooses the first buckets, or reviews the present ones, and rebuilds the queue if need be.</summary>
    private void Resize()
    {
        BucketPlan? better = filling ? sizer.Guess(SampleTimes(), Count) : sizer.Review(plan, now, Count, misses);
        bool first = filling;
        filling = false;
        reviewDue = false;
        if (better is { } chosen)
        {
            Rebuild(chosen, null);
        }

        if (first)
        {
            now = origin;
            sizer.Restart(now, Count);
        }

        misses = 0;
    }

    private List<double> SampleTimes()
    {
        List<double> times = [];
        int seen = 0;
        int stride = (Count / TimesToSample) | 1;
        Visit(
            (in e) =>
            {
                if (seen % stride == 0)
                {
                    times.Add(e.Time);
                }

                seen++;

                return true;
            }
        );
        return times;
    }

    /// <summary>
    /// Places every event anew, in a ring that begins at the earliest, and drops those to be removed.
    /// </summary>
    private void Rebuild(BucketPlan chosen, EventFilter? remove)
    {
        PlaceStaged();
        Event* outsideRing = deferred;
        foreach (Entry entry in sorted.AsSpan(next..end))
        {
            *pool.Append(ref outsideRing) = *entry.Slot;
        }

        foreach (Entry entry in heap.Entries)
        {
            *pool.Append(ref outsideRing) = *entry.Slot;
        }

        FreeSorted();
        heap.Clear();
        deferred = null;
        lastSorted = Stamp.Never;

        Event*[] old = ring;
        origin = Earliest(outsideRing);
        for (long ahead = 1; ahead <= old.Length; ahead++)
        {
            Event* chain = old[(currentBucket + ahead) & (old.Length - 1)];
            if (chain is null)
            {
                continue;
            }

            origin = Math.Min(origin, Earliest(chain));
            break;
        }

        plan = chosen;
        ring = new Event*[chosen.Buckets];
        bucketCount = (ulong)chosen.Buckets;
        currentBucket = -1;
        inverseWidth = chosen.Buckets == 0 ? 0 : 1 / chosen.Width;
        if (double.IsInfinity(origin))
        {
            origin = now;
        }

        long missesBefore = misses;
        PlaceChain(outsideRing, remove);
        foreach (Event* chain in old)
        {
            PlaceChain(chain, remove);
        }

        misses = missesBefore;
        earliestElsewhere = heap.TopTime;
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
    private void PlaceChain(Event* chain, EventFilter? remove)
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
