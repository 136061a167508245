using System.Text.Json.Nodes;
using Warpline.Models;
using Warpline.Plans;
using Warpline.Runs;

namespace Warpline.Tests.Actors;

/// <summary>The default protocol, through the real actors in this process.</summary>
public sealed partial class AutoTests
{
    [Fact]
    public async Task A_short_run_of_a_small_model_starts_no_actor_system()
    {
        await using var host = new EmbeddedHost { ShortRun = Timeout.InfiniteTimeSpan };
        RunResult result = await RunAsync(host, new Mm1(), new ExecutionOptions());
        Runs.AssertSameAnswer(Runs.Sequential(new Mm1()), result);
        Assert.False(host.HasActors);

        JsonNode phase = Assert.Single(ResultDocument.Of(result.Execution, result.Events)["phases"]!.AsArray())!;
        Assert.Equal((0.0, "sequential", 1), ((double)phase["from"]!, (string)phase["protocol"]!, (int)phase["lps"]!));
        Assert.Contains("only 3 components", (string)phase["reason"]!);
    }

    [Fact]
    public async Task A_short_run_that_fails_runs_its_handlers_once()
    {
        await using var host = new EmbeddedHost { ShortRun = Timeout.InfiniteTimeSpan };
        var plan = new ModelPlan(Ring(failsAt: 5), new RunOptions());
        RunOutcome outcome = await host.RunAsync(
            new RunOrder(plan, new ExecutionOptions()),
            new RunRecord("a"),
            default
        );
        Assert.Equal((5, false), (outcome.Failure!.Time, host.HasActors));
    }

    /// <summary>
    /// Its events sleep, so that it outlasts the start of the actors and the longest phase however fast the machine is.
    /// </summary>
    [Fact]
    public async Task A_run_goes_from_no_actors_through_seeded_switches_to_the_sequential_answer()
    {
        var execution = new ExecutionOptions { Tune = new Dictionary<string, string> { ["switch-seed"] = "3" } };
        await using var host = new EmbeddedHost { ShortRun = TimeSpan.Zero };
        await RunAsync(host, new Mm1(), new ExecutionOptions { Protocol = Protocol.TimeWarp });
        RunResult result = await RunAsync(host, Ring(sleep: 5), execution);
        Runs.AssertSameAnswer(Runs.Sequential(Ring()), result);

        IReadOnlyList<ExecutionPhase> phases = result.Execution.Phases;
        Assert.True(phases.Count > 1);
        Assert.Equal(result.Events, phases.Sum(phase => phase.Events));
        Assert.Equal(phases.Select(phase => phase.From).Order(), phases.Select(phase => phase.From));
        Assert.Equal(1, result.Execution.Epochs);
    }

    [Theory]
    [InlineData(0.1, Protocol.Window)]
    [InlineData(0, Protocol.TimeWarp)]
    public void A_run_with_a_count_of_LPs_keeps_it_and_begins_by_the_models_lookahead(double lookahead, Protocol first)
    {
        var model = new Phold { Components = 64, Lookahead = lookahead };
        RunResult result = Simulation.Run(model, execution: new ExecutionOptions { Lps = 3 });
        Runs.AssertSameAnswer(Runs.Sequential(model), result);
        Assert.Equal(first, result.Execution.Phases[0].Protocol);
        Assert.All(result.Execution.Phases, phase => Assert.Equal(3, phase.Lps));
    }

    private static async Task<RunResult> RunAsync(EmbeddedHost host, Model model, ExecutionOptions execution)
    {
        using var timeout = new CancellationTokenSource(Drills.Rig.Wait.Limit);
        var record = new RunRecord("run");
        var order = new RunOrder(new ModelPlan(model, new RunOptions()), execution);
        RunResult result = (await host.RunAsync(order, record, timeout.Token)).Result!;
        result.Outputs = await record.Output.ReadAllAsync();
        return result;
    }

    private static Model Ring(int sleep = 0, double failsAt = -1) =>
        Model.Create(model =>
        {
            var runners = model.AddGroup("runner", 6, _ => new Runner(sleep, failsAt));
            model.Connect(runners.Out, i => runners[(i + 1) % 6].Take, lookahead: 1);
            model.Until = 500;
        });

    internal sealed record Row(string Baton);

    internal sealed partial class Runner(int sleep, double failsAt) : Component
    {
        private readonly List<double> times = [];

        [Outport]
        private partial Outport<string> Out { get; }

        [Statistic]
        private partial Tally Gap { get; }

        [Output("batons.csv")]
        private partial Output<Row> Batons { get; }

        protected override void Start()
        {
            if (Index == 0)
            {
                Out.Send("a", 1);
            }
        }

        [Inport]
        private void Take(string baton)
        {
            ArgumentOutOfRangeException.ThrowIfEqual(Now, failsAt);
            Thread.Sleep(sleep);
            Gap.Record(Now - times.LastOrDefault());
            times.Add(Now);
            Batons.Write(new Row(baton));
            Out.Send($"{Random.Next(1000)}", 1);
        }
    }
}
