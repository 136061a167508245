using System.Collections.Immutable;
using System.Globalization;
using Warpline.Library;
using static Warpline.Tests.Models.SavedFiles;

namespace Warpline.Tests.Models;

/// <summary>Each component on a few numbered items. A log such as "0@2 1@4" says which item left when.</summary>
public partial class LibraryTests
{
    [Fact]
    public void A_source_stops_at_its_limit()
    {
        RunResult result = Run(model =>
            model.Connect(
                model.Add("source", () => new Source(Distribution.Constant(2), limit: 3)).Out,
                model.Add("sink", () => new Sink<Job>()).In
            )
        );
        Assert.Equal(
            (3, 2, 6),
            (
                result.Statistics["source.sent"].Count,
                result.Statistics["sink.sojourn"].Min,
                result.Statistics["sink.sojourn"].Max
            )
        );
    }

    [Fact]
    public void A_station_serves_on_all_its_servers_and_turns_away_what_has_no_room()
    {
        RunResult result = Run(model =>
        {
            var station = model.Add("station", () =>
                new Station<int>(Distribution.Constant(4), servers: 2, capacity: 3)
            );
            Feed(model, station.In, 0, 1, 2, 3, 4);
            Log(model, station.Out, station.Overflow);
        });
        Assert.Equal(("0@4 1@5 2@8 4@9", "3@3"), (LogOf(result), LogOf(result, 1)));
        Assert.Equal((2, 3), (result.Statistics["station.busy"].Max, result.Statistics["station.population"].Max));
    }

    [Fact]
    public void A_station_serves_by_priority_with_no_pre_emption() =>
        Assert.Equal(
            "0@5 1@10 3@15 2@20",
            LogOf(
                Run(model =>
                {
                    var station = model.Add("station", () =>
                        new Station<int>(Distribution.Constant(5), priority: item => -(item % 2))
                    );
                    Feed(model, station.In, 0, 1, 2, 3);
                    Log(model, station.Out);
                })
            )
        );

    [Theory]
    [InlineData(false, "0@5 1@10 2@15")]
    [InlineData(true, "0@5 2@10 1@15")]
    public void A_queue_lets_one_item_go_for_each_signal(bool newestFirst, string served)
    {
        RunResult result = Run(model =>
        {
            IComponentRef<PullQueue<int>> queue = newestFirst
                ? model.Add("queue", () => new RankedQueue<int>(item => -item, capacity: 2))
                : model.Add("queue", () => new FifoQueue<int>(capacity: 2));
            var station = model.Add("station", () => new Station<int>(Distribution.Constant(5), capacity: 1));
            Feed(model, queue.In, 0, 1, 2, 3);
            model.Connect(queue.Out, station.In);
            model.Connect(station.Free, queue.Next);
            Log(model, station.Out, queue.Overflow);
        });
        Assert.Equal((served, "3@3"), (LogOf(result), LogOf(result, 1)));
        Assert.Equal((2, 4), (result.Statistics["queue.length"].Max, result.Statistics["queue.wait"].Mean));
    }

    [Fact]
    public void Nothing_overtakes_the_head_of_a_pools_line()
    {
        RunResult result = Run(model =>
        {
            var pool = model.Add("pool", () => new ResourcePool<int>(3, demand: item => item == 2 ? 1 : 2));
            var work = model.Add("work", () => new Delay<int>(Distribution.Constant(10)));
            Feed(model, pool.Acquire, 0, 1, 2);
            model.Connect(pool.Granted, work.In);
            model.Connect(work.Out, pool.Release);
            Log(model, pool.Released);
        });
        Assert.Equal(("0@10 1@20 2@20", 2.5), (LogOf(result), result.Statistics["pool.busy"].Mean));
    }

    [Theory]
    [InlineData(true, "asks for 2 units of a pool of 1")]
    [InlineData(false, "gives back 2 units while 0 are held")]
    public void A_demand_that_a_pool_cannot_meet_fails_the_run(bool acquire, string message)
    {
        Model model = Model.Create(model =>
        {
            var pool = model.Add("pool", () => new ResourcePool<int>(1, demand: _ => 2));
            Feed(model, acquire ? pool.Acquire : pool.Release, 1);
            Log(model, pool.Granted);
        });
        Assert.Contains(
            message,
            Assert.Throws<SimulationException>(() => Runs.Sequential(model)).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_link_transmits_one_item_at_a_time()
    {
        RunResult result = Run(model =>
        {
            var link = model.Add("link", () => new Link<int>(transmission: 2, delay: 10, capacity: 1));
            Feed(model, link.In, 0, 0, 0, 3, 9);
            Log(model, link.Out);
        });
        Assert.Equal(("0@12 1@14 3@16 4@21", 1), (LogOf(result), result.Statistics["link.dropped"].Count));
    }

    [Theory]
    [InlineData("in turn", "0@0 2@2", "1@1 3@3")]
    [InlineData("by item", "0@0 1@1 2@2", "3@3")]
    [InlineData("by weight", "", "0@0 1@1 2@2 3@3")]
    public void A_router_chooses_its_outport(string how, string first, string second)
    {
        RunResult result = Run(model =>
        {
            var router = model.Add("router", () => how switch
                {
                    "in turn" => new Router<int>(),
                    "by item" => new Router<int>(item => item / 3),
                    _ => new Router<int>(0, 2),
                });
            Feed(model, router.In, 0, 1, 2, 3);
            Log(model, router.Out, router.Out);
        });
        Assert.Equal((first, second), (LogOf(result), LogOf(result, 1)));
    }

    [Fact]
    public void A_batch_leaves_when_it_is_full_or_overdue_and_a_splitter_keeps_its_order()
    {
        RunResult result = Run(model =>
        {
            var batcher = model.Add("batcher", () => new Batcher<int>(3, timeout: 5));
            var splitter = model.Add("splitter", () => new Splitter<int>());
            Feed(model, batcher.In, 0, 1, 2, 4, 6, 20);
            model.Connect<ImmutableArray<int>>(batcher.Out, splitter.In);
            Log(model, splitter.Out);
        });
        Assert.Equal("0@2 1@2 2@2 3@9 4@9 5@25", LogOf(result));
        Assert.Equal((2, 6), (result.Statistics["batcher.batch"].Mean, result.Statistics["splitter.parts"].Count));
    }

    [Fact]
    public void A_size_out_of_range_is_named_before_the_run()
    {
        AssertRefused("'servers' must be at least 1, not 0", () =>
            _ = new Station<int>(Distribution.Constant(1), servers: 0)
        );
        AssertRefused("'size' must be at least 1, not 0", () => _ = new Batcher<int>(0));
        AssertRefused("'timeout' must be at least 0, not -1", () => _ = new Batcher<int>(2, timeout: -1));
        AssertRefused("'time' must never be below 0", () => _ = new Delay<int>(Distribution.Normal(5, 1)));
        AssertRefused("'service' must never be below 0", () => _ = new Station<int>(Distribution.Uniform(-1, 1)));
    }

    [Fact]
    public void A_model_of_every_component_has_one_answer() =>
        Runs.AssertOneAnswer(
            Model.Create(model =>
            {
                var source = model.Add("source", () =>
                    new Source<Job>(Distribution.Exponential(1), (_, now, ref random) =>
                        new Job(now, random.Next(3), 1 + random.Next(2))
                    )
                );
                var router = model.Add("router", () => new Router<Job>(2, 1));
                var queue = model.Add("queue", () =>
                    new RankedQueue<Job>(job => job.Priority, capacity: 5, credits: 2)
                );
                var station = model.Add("station", () => new Station<Job>(Distribution.Gamma(2, 1.4), servers: 2));
                var pool = model.Add("pool", () => new ResourcePool<Job>(3, job => job.Size, job => job.Priority));
                var work = model.Add("work", () => new Delay<Job>(Distribution.Uniform(1, 6)));
                var batcher = model.Add("batcher", () => new Batcher<Job>(4, timeout: 3));
                var link = model.Add("link", () => new Link<ImmutableArray<Job>>(2, 0.5, capacity: 1));
                var splitter = model.Add("splitter", () => new Splitter<Job>());
                model.Connect(source.Out, router.In);
                model.Connect(router.Out, queue.In);
                model.Connect(router.Out, pool.Acquire);
                model.Connect(queue.Out, station.In);
                model.Connect(station.Free, queue.Next);
                model.Connect(station.Out, batcher.In);
                model.Connect(pool.Granted, work.In);
                model.Connect(work.Out, pool.Release, lookahead: 1);
                model.Connect(pool.Released, batcher.In);
                model.Connect(batcher.Out, link.In);
                model.Connect(link.Out, splitter.In, lookahead: 2.5);
                model.Connect(splitter.Out, model.Add("sink", () => new Sink()).In);
            }),
            until: 300
        );

    private static RunResult Run(Action<ModelBuilder> build) => Runs.Sequential(Model.Create(build));

    private static void Feed(ModelBuilder model, InportRef<int> to, params double[] times) =>
        model.Connect(
            model.Add("source", () => new Source<int>(Arrivals.At(times), (number, _, ref _) => (int)number)).Out,
            to
        );

    private static void Log(ModelBuilder model, params OutportRef<int>[] outports)
    {
        var logs = model.AddGroup("log", outports.Length, _ => new Logger());
        foreach ((int i, OutportRef<int> outport) in outports.Index())
        {
            model.Connect(outport, logs[i].In);
        }
    }

    private static string LogOf(RunResult result, int log = 0) =>
        string.Join(
            ' ',
            result
                .Outputs["log.csv"]
                .Split('\n')
                .Select(row => row.Split(','))
                .Where(row => row[0] == $"{log}")
                .Select(row => row[1])
        );

    internal sealed record Entry(int Log, string Text);

    internal sealed partial class Logger : Component
    {
        [Output("log.csv")]
        private partial Output<Entry> Rows { get; }

        [Inport]
        private void In(int item) =>
            Rows.Write(new Entry(Index, string.Create(CultureInfo.InvariantCulture, $"{item}@{Now}")));
    }
}
