using Warpline.Events;

namespace Warpline.Tests.Kernel;

public unsafe class EventQueueTests
{
    private static readonly Dictionary<string, Delay> Workloads = new()
    {
        ["exponential"] = (ref r, _) => r.Exponential(1),
        ["nanoseconds"] = (ref r, _) => r.Exponential(1e-9),
        ["aeons"] = (ref r, _) => r.Exponential(1e15),
        ["whole numbers"] = (ref r, _) => Math.Round(r.Exponential(1)),
        ["all at once"] = (ref _, _) => 0,
        ["far timers"] = (ref r, _) => r.Chance(0.01) ? 1e300 : r.Exponential(1),
        ["heavy tail"] = (ref r, _) => Math.ScaleB(1, r.Next(80) - 60),
        ["changing scale"] = (ref r, step) => r.Exponential(step / 20_000 % 2 == 0 ? 1e-3 : 1e3),
        ["denormal"] = (ref r, _) => r.Next(50) * double.Epsilon,
    };

    private delegate double Delay(ref RandomStream random, int step);

    public static TheoryData<string> Names => [.. Workloads.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void Events_leave_in_key_order_while_the_queue_grows_shrinks_and_takes_stragglers(string workload)
    {
        var random = new RandomStream(7);
        var queue = new EventQueue();
        var oracle = new PriorityQueue<Event, Event>(Comparer<Event>.Create((a, b) => Event.CompareKeys(a, b)));
        uint ordinal = 0;
        for (int i = 0; i < 3000; i++)
        {
            Push(default, 0);
        }

        for (int step = 0; oracle.Count > 0; step++)
        {
            Event expected = oracle.Dequeue();
            Event actual = *queue.Peek();
            Assert.True(Event.AreTwins(expected, actual), $"step {step}: {actual.Time} before {expected.Time}");
            queue.Pop(actual.Time);

            // The queue holds steady, shrinks and grows by turns, and at last drains.
            int children = (step / 15_000 % 3) switch
            {
                _ when step > 100_000 => 0,
                _ when oracle.Count < 10 => 2,
                0 => 1,
                1 => random.Next(2),
                _ => 1 + random.Next(2),
            };
            for (int i = 0; i < children; i++)
            {
                Push(random.Chance(0.01) ? actual with { Time = actual.Time * 0.999 } : actual, step);
            }

            if (step % 9973 == 0)
            {
                queue.RemoveWhere((in _) => false);
            }

            Assert.Equal(oracle.Count, queue.Count);
        }

        Assert.True(queue.Peek() is null);

        void Push(Event cause, int step)
        {
            double time = cause.Time + Workloads[workload](ref random, step);
            uint rank = (time == cause.Time ? Stamp.Deeper(cause.Rank) : 0) | (uint)random.Next(2);
            var e = new Event
            {
                Time = time,
                Rank = rank,
                SendTime = cause.Time,
                Sender = random.Next(100),
                Ordinal = ordinal++,
            };
            queue.Push(e);
            oracle.Enqueue(e, e);
        }
    }
}
