using BenchmarkDotNet.Attributes;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Models;
using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Benchmarks.Micro;

/// <summary>
/// One event through the loop: committed at once, or with each kind of state saving and its fossil collected.
/// </summary>
[MemoryDiagnoser]
public class EventCases
{
    private const int Turn = 1000;

    private LpEngine engine = null!;

    /// <summary>How state is saved; <c>none</c> commits each event at once.</summary>
    [Params("none", "incremental", "periodic", "copy")]
    public string State { get; set; } = "";

    /// <summary>State in each component besides its two words.</summary>
    [Params(0, 4096)]
    public int StateBytes { get; set; }

    /// <summary>Starts a small PHOLD.</summary>
    [GlobalSetup]
    public void Start()
    {
        var plan = new ModelPlan(
            new Phold
            {
                Components = 256,
                Population = 4,
                StateBytes = StateBytes,
            },
            new RunOptions()
        );
        engine = new LpStepper(plan, Tuning.Parse([new("state", State == "none" ? "auto" : State)])).Engine;
        engine.Start();
    }

    /// <summary>Runs a turn.</summary>
    [Benchmark(OperationsPerInvoke = Turn)]
    public void Dispatch()
    {
        CommitAll once = default;
        SpeculateAll undoable = default;
        engine.History.Alarm.BeginTurn();
        if (State == "none")
        {
            engine.Loop.Run(ref once, Stamp.Never, Turn);
        }
        else
        {
            engine.Loop.Run(ref undoable, Stamp.Never, Turn);
        }

        engine.Fossils.Collect(Stamp.Never);
    }
}
