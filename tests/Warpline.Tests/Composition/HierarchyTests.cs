using Warpline.Library;
using Warpline.Models;
using Warpline.Plans;

namespace Warpline.Tests.Composition;

public class HierarchyTests
{
    private const int Sites = 4;

    private static readonly Distribution Service = Distribution.Exponential(0.4);
    private static readonly Distribution Gaps = Distribution.Exponential(3);

    private static Model Nested =>
        Model.Create(model =>
        {
            var regions = model.AddComposites("region", Sites / 2, _ => new Region());
            for (int i = 0; i < regions.Count; i++)
            {
                model.Connect(regions[i].Out, regions[(i + 1) % regions.Count].In);
            }
        });

    [Theory]
    [MemberData(nameof(Runs.Protocols), MemberType = typeof(Runs))]
    public void A_composite_gives_the_statistics_of_its_flat_twin(Protocol protocol)
    {
        Model flat = Model.Create(model =>
        {
            var sites = Enumerable.Range(0, Sites).Select(i => Site.Parts(model, $"{i}-")).ToArray();
            for (int i = 0; i < Sites; i++)
            {
                model.Connect(sites[i].Out, sites[(i + 1) % Sites].In);
            }
        });
        var options = new RunOptions { Until = 60, PerComponent = true };
        RunResult expected = SequentialRun.Run(new ModelPlan(flat, options));
        RunResult actual = new Testing.SeededScheduler(
            new ModelPlan(Nested, options),
            new Tuning(),
            new Testing.FaultInjection { Scatter = true, Checkpoint = 0.005 },
            1
        ).Run(_ => (protocol, 3));

        Assert.Equal((expected.Events, expected.Fingerprint), (actual.Events, actual.Fingerprint));
        Assert.Equal(expected.Components.Values, actual.Components.Values);
        Assert.Equal(expected.Components["3-server[1]"], actual.Components["region[1].site[1].server[1]"]);
        Assert.Equal(
            Enumerable.Range(0, Sites).Sum(i => expected.Statistics[$"{i}-sink.sojourn"].Count),
            actual.Statistics["region.site.sink.sojourn"].Count
        );
        Assert.Equal(
            Enumerable.Range(0, Sites).Average(i => expected.Statistics[$"{i}-server.busy"].Mean),
            actual.Statistics["region.site.server.busy"].Mean,
            1e-12
        );
    }

    [Fact]
    public void A_sampled_level_is_the_mean_over_the_parts_of_all_composites()
    {
        RunResult result = SequentialRun.Run(new ModelPlan(Nested, new RunOptions { Until = 100, SampleEvery = 100 }));
        Assert.Equal(
            result.Statistics["region.site.server.busy"].Mean,
            result.Series.Single(point => point.Statistic == "region.site.server.busy").Mean,
            1e-12
        );
    }

    [Fact]
    public void A_whole_model_is_a_component_and_the_outer_model_says_when_the_run_ends()
    {
        RunResult alone = Runs.Sequential(new Mm1(), until: 2000);
        RunResult inside = Runs.Sequential(
            Model.Create(model =>
            {
                model.Until = 2000;
                model.AddComposite("bank", new Mm1());
            })
        );
        Assert.Equal(
            (alone.Fingerprint, alone.Statistics["sink.sojourn"]),
            (inside.Fingerprint, inside.Statistics["bank.sink.sojourn"])
        );
    }

    [Fact]
    public void A_model_with_ports_runs_alone_and_joined_ports_reach_every_part()
    {
        Assert.Equal(6, Runs.Sequential(new Pair()).Statistics["source.sent"].Count);
        RunResult result = Runs.Sequential(
            Model.Create(model =>
            {
                Pair first = model.AddComposite("first", new Pair());
                Pair second = model.AddComposite("second", new Pair());
                model.Connect(first.Out, second.In);
                model.Connect(second.Out, model.Add("end", () => new Sink()).In);
            })
        );
        Assert.Equal(
            (0, 12, 6),
            (
                result.Statistics["first.sink.sojourn"].Count,
                result.Statistics["second.sink.sojourn"].Count,
                result.Statistics["end.sojourn"].Count
            )
        );
    }

    [Fact]
    public void Faults_in_a_hierarchy_are_named_by_their_path()
    {
        Assert.Contains("region.site[1].router.Out[", Refusal(model => model.AddComposite("region", new Region())));
        Assert.Contains("hollow.In leads nowhere", Refusal(model => model.AddComposite("hollow", new Hollow())));
        Assert.Contains("Does Endless contain itself", Refusal(model => model.AddComposite("top", new Endless())));
        Assert.Contains(
            "'bank.service-mean' must be above 0",
            Refusal(model => model.AddComposite("bank", new Mm1 { ServiceMean = 0 }))
        );
        Assert.Contains(
            "Two groups are named 'a'",
            Refusal(model =>
            {
                model.AddComposite("a", new Mm1());
                model.Add("a", () => new Sink());
            })
        );
    }

    internal static string Refusal(Action<ModelBuilder> build) =>
        Assert.Throws<ModelException>(() => Runs.Sequential(Model.Create(build), until: 10)).Message;

    private sealed class Site : Composite
    {
        public InportRef<Job> In { get; private set; }

        public OutportRef<Job> Out { get; private set; }

        public static (InportRef<Job> In, OutportRef<Job> Out) Parts(ModelBuilder model, string prefix)
        {
            var source = model.Add(prefix + "source", () => new Source(Gaps));
            var router = model.Add(prefix + "router", () => new Router<Job>());
            var servers = model.AddGroup(prefix + "server", 2, _ => new Station<Job>(Service));
            var sink = model.Add(prefix + "sink", () => new Sink());
            model.Connect(source.Out, router.In);
            model.Connect(router.Out[0], servers[0].In);
            model.Connect(router.Out[2], servers[1].In);
            model.Connect(servers[0].Out, sink.In);
            model.Connect(servers[1].Out, router.In);
            return (router.In, router.Out[1]);
        }

        public override void Build(ModelBuilder model) => (In, Out) = Parts(model, "");
    }

    private sealed class Region : Composite
    {
        public InportRef<Job> In { get; private set; }

        public OutportRef<Job> Out { get; private set; }

        public override void Build(ModelBuilder model)
        {
            var sites = model.AddComposites("site", 2, _ => new Site());
            model.Connect(sites[0].Out, sites[1].In);
            In = sites[0].In;
            Out = sites[1].Out;
        }
    }

    private sealed class Pair : Model
    {
        public InportRef<Job> In { get; private set; }

        public OutportRef<Job> Out { get; private set; }

        public override void Build(ModelBuilder model)
        {
            var sources = model.AddGroup("source", 2, _ => new Source(Gaps, limit: 3));
            var sinks = model.AddGroup("sink", 2, _ => new Sink());
            In = model.Join(sinks[0].In, sinks[1].In);
            Out = model.Join(sources[0].Out, sources[1].Out);
        }
    }

    private sealed class Hollow : Composite
    {
        public InportRef<Job> In { get; set; }

        public override void Build(ModelBuilder model) => model.Add("sink", () => new Sink());
    }

    private sealed class Endless : Composite
    {
        public override void Build(ModelBuilder model) => model.AddComposite("inner", new Endless());
    }
}
