using BenchmarkDotNet.Attributes;
using Warpline.Events;

namespace Warpline.Benchmarks.Micro;

/// <summary>The event queue under the hold model.</summary>
[MemoryDiagnoser]
public unsafe class QueueCases
{
    private readonly EventQueue queue = new();
    private RandomStream random = new(1);
    private uint ordinal;

    /// <summary>Pending events.</summary>
    [Params(100, 10_000, 1_000_000)]
    public int Population { get; set; }

    /// <summary>Whether times are whole numbers.</summary>
    [Params(false, true)]
    public bool Ties { get; set; }

    /// <summary>Fills the queue.</summary>
    [GlobalSetup]
    public void Fill()
    {
        for (int i = 0; i < Population; i++)
        {
            Push(0);
        }
    }

    /// <summary>Pops the first event and pushes a later one.</summary>
    [Benchmark]
    public void Hold()
    {
        double now = queue.Peek()->Time;
        queue.Pop(now);
        Push(now);
    }

    private void Push(double now) =>
        queue.Push(
            new Event
            {
                Time = now + (Ties ? 1 + random.Next(3) : random.Exponential(1)),
                SendTime = now,
                Sender = random.Next(Population),
                Ordinal = ordinal++,
            }
        );
}
