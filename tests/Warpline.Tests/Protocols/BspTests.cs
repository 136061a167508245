using Warpline.Models;
using Warpline.Plans;
using Warpline.Protocols.Bsp;
using Warpline.Testing;

namespace Warpline.Tests.Protocols;

/// <summary>Marín's results, repeated.</summary>
public partial class BspTests
{
    [Fact]
    public void K_settles_from_1_by_itself()
    {
        List<(double Gvt, int K)> path = PathOfK(
            new Phold
            {
                Components = 256,
                Population = 4,
                Lookahead = 0,
                Remote = 1,
            },
            until: 400
        );
        int[] late = [.. path.Where(at => at.Gvt > 150).Select(at => at.K)];
        Assert.Equal(1, path[0].K);
        Assert.True(late.Length > 1 && late.Min() > 20 && late.Max() < 1.3 * late.Min(), string.Join(' ', path));
    }

    [Fact]
    public void K_follows_a_workload_that_changes()
    {
        var model = Model.Create(m =>
        {
            var holders = m.AddGroup("holder", 256, _ => new Seasonal());
            m.ConnectIndexed(holders.Out, holders.Hold);
        });
        List<(double Gvt, int K)> path = PathOfK(model, until: 600);
        int before = path.Last(at => at.Gvt < 200).K;
        int during = path.Last(at => at.Gvt < 400).K;
        int after = path[^1].K;
        Assert.True(during > 2 * before && during > 2 * after, string.Join(' ', path));
    }

    [Fact]
    public void K_stays_within_a_quarter_of_the_history() =>
        Assert.Equal(
            16,
            PathOfK(
                    new Phold
                    {
                        Components = 256,
                        Population = 4,
                        Lookahead = 0,
                    },
                    until: 50,
                    new Tuning { FixedHistory = 64 }
                )
                .Max(at => at.K)
        );

    [Fact]
    public void A_fixed_K_stays()
    {
        List<(double Gvt, int K)> path = PathOfK(
            new Phold { Components = 64, Population = 2 },
            until: 100,
            new Tuning { K = 7 }
        );
        Assert.Equal(7, Assert.Single(path).K);
    }

    [Fact]
    public void A_pipeline_runs_in_parallel()
    {
        const int Items = 20_000;
        const int Stages = 4;
        var model = Model.Create(m =>
        {
            var source = m.Add("source", () => new Cue(Cue.Every(1, Items), delay: 1));
            var stages = m.AddGroup("stage", Stages - 1, _ => new Stage(1));
            m.Connect(source.Out, stages[0].In);
            for (int i = 1; i < stages.Count; i++)
            {
                m.Connect(stages[i - 1].Out, stages[i].In);
            }

            m.Place(source, _ => 0);
            m.Place(stages, (i, _) => i + 1);
        });

        // The oracle alone would run the stages one after another, in four times as many ticks as there are items.
        Assert.InRange(new RoundRobinScheduler(model, Protocol.Bsp, Stages).Run(), Items, 1.6 * Items);
    }

    [Fact]
    public void A_lone_producer_stays_within_memory()
    {
        var model = Model.Create(m =>
        {
            var producer = m.Add("producer", () => new Cue(Cue.Every(0.5, 20_000)));
            var ring = m.AddGroup("ring", 4, _ => new Seasonal());
            m.ConnectIndexed(ring.Out, ring.Hold);
            m.Connect(producer.Out, ring[0].Swallow);
            m.Place(producer, _ => 0);
            m.Place(ring, (i, _) => 1 + (i % 2));
        });
        int most = 0;
        var scheduler = new SeededScheduler(
            new ModelPlan(model, new RunOptions { Until = 5000 }),
            new Tuning(),
            new FaultInjection(),
            1
        )
        {
            Watch = watched =>
                most = Math.Max(
                    most,
                    watched.Processes.Sum(process => process.Engine.Pending.Count + process.Engine.History.Count)
                ),
        };
        scheduler.Run(_ => (Protocol.Bsp, 3));
        Assert.InRange(most, 1, 1500);
    }

    [Fact]
    public void When_GVT_stands_still_the_past_is_given_up()
    {
        var limit = new EventLimit(fixedK: null, components: 128, maxK: 1000);
        var oracle = new Oracle();
        for (int superstep = 0; superstep <= 50; superstep++)
        {
            oracle.CountCommitted(oracle.Advance(0, (ushort)superstep, crossed: true), events: 10, delays: 10);
            limit.EndSuperstep(superstep, oracle);
        }

        Assert.Equal((10, 52), (limit.K, limit.Barrier(50)));
        for (int superstep = 0; superstep < 50; superstep++)
        {
            limit.EndSuperstep(50, oracle);
        }

        Assert.Equal((128, double.PositiveInfinity), (limit.K, limit.Barrier(50)));
    }

    [Fact]
    public void The_oracle_counts_on_when_its_16_bits_wrap()
    {
        var oracle = new Oracle();
        ushort step = 0;
        for (int hop = 0; hop < 200_000; hop++)
        {
            step = oracle.Advance(own: 5, carried: step, crossed: true);
            oracle.CountCommitted(step, 1, 0);
        }

        Assert.Equal(200_000, oracle.Supersteps);
    }

    private static List<(double Gvt, int K)> PathOfK(Model model, double until, Tuning? tuning = null)
    {
        List<(double Gvt, int K)> path = [];
        var scheduler = new SeededScheduler(
            new ModelPlan(model, new RunOptions { Until = until }),
            tuning ?? new Tuning(),
            new FaultInjection(),
            1
        )
        {
            Watch = watched =>
            {
                var process = (BspProtocol)watched.Processes[0];
                if (path.Count == 0 || path[^1].K != process.EventLimit.K)
                {
                    path.Add((process.Engine.Context.Current.Time, process.EventLimit.K));
                }
            },
        };
        Runs.AssertSameAnswer(Runs.Sequential(model, until), scheduler.Run(_ => (Protocol.Bsp, 4)));
        return path;
    }

    /// <summary>PHOLD whose delays are exponential, but between times 200 and 400 nearly constant.</summary>
    internal sealed partial class Seasonal : Component
    {
        [Outport]
        private partial OutportArray<Signal> Out { get; }

        protected override void Start()
        {
            Hold();
            Hold();
        }

        [Inport]
        private void Hold() =>
            Out[Random.Next(Out.Count)]
                .Send(default, Now is > 200 and < 400 ? 0.9 + (0.2 * Random.NextDouble()) : Random.Exponential(1));

        [Inport]
        private void Swallow(long number) => _ = Now;
    }
}
