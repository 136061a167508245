using System.Runtime.CompilerServices;
using Warpline.Checking;
using Warpline.Cli.Targets;
using Warpline.Plans;
using Warpline.Tests.Protocols;
using static Warpline.Tests.Checking.BrokenModels;

namespace Warpline.Tests.Checking;

public class ModelCheckTests
{
    public static TheoryData<string> Bundled => [.. Target.Bundled.Select(Model.NameOf)];

    [Theory]
    [MemberData(nameof(Bundled))]
    public void A_bundled_model_passes(string name)
    {
        Target target = name switch
        {
            "logic" => Target.Find(name) with
            {
                Settings = [new Setting("netlist", Repository.PathOf("models/samples/counter.bench"))],
            },
            "epidemic" => Target.Find(name) with { Settings = [new Setting("people", "2000")] },
            "queueing" => Target.Find(name) with
            {
                Settings =
                [
                    new Setting("stations.desk.arrivals", "exponential(mean=2)"),
                    new Setting("stations.desk.service", "exponential(mean=1)"),
                ],
            },
            _ => Target.Find(name),
        };
        AssertPasses(target.Bind().Plan(target.Options));
    }

    [Fact]
    public void Every_kind_of_state_passes()
    {
        foreach (ulong seed in new ulong[] { 1, 2, 3, 4, 5, 6 })
        {
            var plan = new ModelPlan(new GeneratedModel(seed), new RunOptions { Until = 8 });
            if (Record.Exception(() => SequentialRun.Run(plan)) is null)
            {
                AssertPasses(plan);
            }
            else
            {
                Assert.StartsWith("in-order", Assert.Single(ModelCheck.Run(plan)).Stage.Name);
            }
        }
    }

    [Fact]
    public void A_conservative_component_is_neither_undone_nor_copied() =>
        AssertPasses(new ModelPlan(Ring(_ => new Scribe()), new RunOptions()));

    [Fact]
    public void A_static_counter_is_named()
    {
        StageResult result = AssertFinds(Ring(_ => new StaticCounter()), "replay", 1, "node[0]", "ticket");
        Assert.Equal(
            "At event 1 (node[0].Pulse, time 1), the field 'ticket' becomes 235 instead of 1.",
            result.Finding!.Message
        );
        Assert.StartsWith("The static StaticCounter.issued changed", Assert.Single(result.Suspects));
    }

    [Fact]
    public void The_wall_clock_in_a_payload_is_traced_to_its_sender() =>
        Assert.Contains(
            "the message that node[2] sent at time 3",
            AssertFinds(Ring(_ => new WallClock()), "replay", 33, "node[3]", "payload").Finding!.Message
        );

    [Fact]
    public void System_random_in_a_statistic_is_named() =>
        AssertFinds(Ring(_ => new SystemRandom()), "replay", 1, "node[0]", "seen");

    [Fact]
    public void System_random_in_an_output_is_named() =>
        AssertFinds(Ring(_ => new NoisyRows()), "replay", 1, "node[0]", "rows");

    [Fact]
    public void A_constructor_that_does_not_repeat_is_named() =>
        AssertFinds(Ring(_ => new RandomIdentity()), "replay", 0, "node[0]", "identity");

    [Fact]
    public void A_constant_that_changes_is_named() =>
        Assert.StartsWith(
            "FalseConstant.visits is promised to be [Constant]",
            Assert.Single(AssertFinds(Ring(_ => new FalseConstant()), "rollback", 1, "node[0]", "total").Suspects)
        );

    [Fact]
    public void State_in_a_closure_is_named()
    {
        Model model = Ring(calls => new Closure(() => ++calls));
        Assert.StartsWith(
            "Closure.next is promised",
            Assert.Single(AssertFinds(model, "rollback", 1, "node[0]", "seen").Suspects)
        );
    }

    [Fact]
    public void An_object_shared_inside_others_is_named()
    {
        Model model = Ring<SharedInside>(() =>
        {
            var shared = new StrongBox<int>();
            return _ => new SharedInside([shared]);
        });
        AssertFinds(model, "rollback", 2, "node[1]", "boxes");
    }

    [Fact]
    public void A_field_that_a_checkpoint_loses_is_named() =>
        Assert.StartsWith(
            "UnsavedStart.rate is promised",
            Assert.Single(AssertFinds(Ring(_ => new UnsavedStart()), "checkpoint", 1, "node[0]", "seen").Suspects)
        );

    [Fact]
    public void A_factory_that_depends_on_the_order_of_its_calls_is_named()
    {
        Model model = Ring<Numbered>(() =>
        {
            int made = 0;
            return _ => new Numbered(made++);
        });
        StageResult result = Check(model);
        Assert.Equal(("replay", "number", 0.0), (result.Stage.Name, result.Finding!.Field, result.Finding.Time));
        Assert.Equal($"node[{result.Finding.Expected}]", result.Finding.Component);
    }

    [Fact]
    public void A_payload_that_changes_after_it_is_sent_is_named() =>
        AssertFinds(Ring(_ => new Tamperer()), "in-order", 7, "node[0]", "payload");

    [Fact]
    public void A_lookahead_that_is_not_kept_is_named()
    {
        Finding finding = AssertFinds(Ring(_ => new ShortDelay()), "in-order", null, "node[0]", null).Finding!;
        Assert.Equal(5, finding.Time);
        Assert.Contains("below the link's declared lookahead of 0.5", finding.Message);
    }

    [Fact]
    public void A_zero_delay_loop_that_outlasts_the_record_is_named()
    {
        StageResult result = Assert.Single(
            ModelCheck.Run(new ModelPlan(Ring(_ => new Spinner()), new RunOptions()), events: 100)
        );
        Assert.Contains("zero-delay loop through node[0]", result.Finding!.Message);
    }

    [Fact]
    public void A_build_that_does_not_repeat_is_named()
    {
        int builds = 0;
        Assert.Contains(
            "Build gave other groups",
            Check(Model.Create(model => model.AddGroup("sink", ++builds, _ => new Library.Sink()))).Finding!.Message
        );
    }

    private static StageResult Check(Model model) => ModelCheck.Run(new ModelPlan(model, new RunOptions())).Last();

    private static void AssertPasses(ModelPlan plan)
    {
        StageResult[] results = [.. ModelCheck.Run(plan, events: 1000)];
        Assert.Null(results[^1].Finding);
        Assert.Equal(ModelCheck.Stages, results.Select(result => result.Stage));
    }

    private static StageResult AssertFinds(Model model, string stage, int? number, string component, string? field)
    {
        StageResult result = Check(model);
        Assert.Equal(
            (stage, number, component, field),
            (result.Stage.Name, result.Finding?.Event, result.Finding?.Component, result.Finding?.Field)
        );
        return result;
    }

    [Conservative]
    internal sealed class Scribe : Pulsed
    {
        private readonly Dictionary<double, int> book = [];

        protected override void Act()
        {
            book.Add(Now, Index);
            Out.Send(book.Count, 0.5);
        }
    }
}
