using Warpline.Library;
using Warpline.Models;

namespace Warpline.Tests.Models;

public class ThesisModelTests
{
    [Theory]
    [InlineData(16, 8)]
    [InlineData(6, 5)]
    public void Pcs_without_moves_meets_the_Engset_formula(int portables, int channels)
    {
        // A caller sees the cell as the other portables alone would leave it.
        double load = 36.0 / 18;
        double term = 1;
        double sum = 1;
        for (int busy = 1; busy <= channels; busy++)
        {
            term *= load * (portables - busy) / busy;
            sum += term;
        }

        RunResult run = Runs.Sequential(
            new Pcs
            {
                Portables = portables,
                Channels = channels,
                Moves = Moves.None,
            },
            until: 5000,
            warmup: 300
        );
        Assert.Equal(
            term / sum,
            (double)run.Statistics["cell.blocked"].Count / run.Statistics["cell.attempts"].Count,
            0.005
        );
        Assert.Equal(0, run.Statistics["cell.handoffs"].Count);
    }

    [Theory]
    [InlineData(Moves.Neighbours)]
    [InlineData(Moves.Random)]
    public void With_channels_for_all_pcs_hands_off_at_the_rate_that_calls_move(Moves moves)
    {
        RunResult run = Runs.Sequential(
            new Pcs
            {
                Width = 8,
                Height = 8,
                Channels = 100,
                ResidenceMean = 50,
                Moves = moves,
            },
            until: 3200,
            warmup: 200
        );
        Assert.Equal(1, run.Statistics["cell.handoffs"].Count / (64 * 16 * (36.0 / 54) / 50 * 3000), 0.02);
        Assert.Equal(0, run.Statistics["cell.dropped"].Count + run.Statistics["cell.blocked"].Count);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(4)]
    public void Cqn_meets_mean_value_analysis(int packets)
    {
        // Reiser and Lavenberg's recursion, for stations that are all alike.
        const int Stations = 32;
        double line = 0;
        double sojourn = 0;
        double throughput = 0;
        for (int population = 1; population <= packets * Stations; population++)
        {
            sojourn = 2 * (1 + line);
            throughput = population / (Stations * sojourn);
            line = throughput * sojourn;
        }

        RunResult run = Runs.Sequential(
            new Cqn
            {
                Packets = packets,
                Servers = 4,
                Tandems = 8,
                ServiceMean = 2,
                ServiceMin = 0,
            },
            until: 42_000,
            warmup: 2000
        );
        Assert.Equal(1, run.Statistics["server.served"].Count / (Stations * 40_000 * throughput), 0.01);
        Assert.Equal(1, run.Statistics["server.sojourn"].Mean / sojourn, 0.01);
    }

    [Theory]
    [InlineData(Evaluation.Lazy)]
    [InlineData(Evaluation.Eager)]
    public void A_bounded_lookback_server_loses_what_M_M_1_K_does(Evaluation evaluation)
    {
        var model = Model.Create(m =>
        {
            var source = m.Add("source", () => new Source(Distribution.Exponential(1)));
            var server = m.Add("server", () =>
                new LookbackServer<Job>(Distribution.Exponential(1.25), capacity: 3, evaluation)
            );
            m.Connect(source.Out, server.In);
            m.Connect(server.Out, m.Add("sink", () => new Sink()).In);
        });
        double loss = Math.Pow(1.25, 3) / Enumerable.Range(0, 4).Sum(n => Math.Pow(1.25, n));
        Assert.Equal(
            loss,
            Runs.Sequential(model, until: 100_000).Statistics["server.dropped"].Count / 100_000.0,
            0.008
        );
    }

    [Fact]
    public void Eager_and_lazy_evaluation_give_one_answer()
    {
        RunResult lazy = Runs.Sequential(new Cqn { Capacity = 4, ArrivalMean = 2 }, 200);
        Runs.AssertSameAnswer(
            lazy,
            Runs.Sequential(
                new Cqn
                {
                    Capacity = 4,
                    ArrivalMean = 2,
                    Evaluation = Evaluation.Eager,
                },
                200
            )
        );
        Assert.True(lazy.Statistics["server.dropped"].Count > 1000);
    }
}
