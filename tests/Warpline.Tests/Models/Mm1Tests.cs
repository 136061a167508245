using Warpline.Models;

namespace Warpline.Tests.Models;

public class Mm1Tests
{
    [Theory]
    [InlineData(1.0, 0.5)]
    [InlineData(2.0, 1.5)]
    public void Meets_the_closed_forms(double arrivalMean, double serviceMean)
    {
        const double Until = 2e6;
        RunResult result = Runs.Sequential(
            new Mm1 { ArrivalMean = arrivalMean, ServiceMean = serviceMean },
            Until,
            warmup: 1000
        );
        double load = serviceMean / arrivalMean;
        double sojourn = serviceMean / (1 - load);
        Summary times = result.Statistics["sink.sojourn"];

        Assert.Equal(1, result.Statistics["source.sent"].Count / (Until / arrivalMean), 0.005);
        Assert.Equal(1, result.Statistics["server.population"].Mean / (load / (1 - load)), 0.03);

        // The sojourn time is itself exponential.
        Assert.Equal(1, times.Mean / sojourn, 0.03);
        Assert.Equal(1, times.Sd / sojourn, 0.04);
        Assert.Equal(1, times.Quantile(0.5) / (sojourn * Math.Log(2)), 0.03);
        Assert.Equal(1, times.Quantile(0.99) / (sojourn * Math.Log(100)), 0.05);
    }

    [Fact]
    public void Has_one_answer() => Runs.AssertOneAnswer(new Mm1(), lps: 3);
}
