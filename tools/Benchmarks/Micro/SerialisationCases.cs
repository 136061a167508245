using BenchmarkDotNet.Attributes;
using Warpline.Channels;
using Warpline.Checkpoints;
using Warpline.Events;
using Warpline.Models;
using Warpline.Plans;
using Warpline.Serialization;
using Warpline.Testing;

namespace Warpline.Benchmarks.Micro;

/// <summary>The bytes of batches and checkpoints, for each event or component.</summary>
[MemoryDiagnoser]
public class SerialisationCases
{
    private const int Components = 4096;

    private readonly ByteWriter writer = new();
    private readonly Batch inline = new() { Events = new Event[Batch.MaxEvents], Count = Batch.MaxEvents };
    private readonly Batch boxed = new()
    {
        Events = new Event[Batch.MaxEvents],
        Count = Batch.MaxEvents,
        Boxes = [.. Enumerable.Range(0, Batch.MaxEvents).Select(i => $"payload {i}")],
    };
    private readonly LpStepper model = new(
        new ModelPlan(new Phold { Components = Components, Population = 1 }, new RunOptions())
    );

    /// <summary>Gives every component a pending event.</summary>
    [GlobalSetup]
    public void Start() => model.Engine.Start();

    /// <summary>Writes and reads a batch of inline payloads.</summary>
    [Benchmark(OperationsPerInvoke = Batch.MaxEvents)]
    public object InlineBatch() => RoundTrip(inline);

    /// <summary>Writes and reads a batch of strings, through Hyperion.</summary>
    [Benchmark(OperationsPerInvoke = Batch.MaxEvents)]
    public object BoxedBatch() => RoundTrip(boxed);

    /// <summary>Copies an LP for a checkpoint.</summary>
    [Benchmark(OperationsPerInvoke = Components)]
    public object Checkpoint() => CheckpointPart.Capture(model.Engine);

    private object RoundTrip(Batch batch)
    {
        writer.Length = 0;
        WireFormat.Write(writer, batch, model.Engine.Plan.Codec);
        return WireFormat.Read(writer.Written, model.Engine.Plan.Codec);
    }
}
