using MathNet.Numerics;

namespace Warpline.Tests.Models;

/// <summary>The <c>queueing</c> model against the formulas of queueing theory.</summary>
public class ClosedFormTests
{
    private const double Warmup = 100;

    private static readonly Dictionary<string, Case> Cases = new()
    {
        ["M/M/c"] = BirthAndDeath(rate: 2, servers: 3, capacity: null),
        ["M/M/c/K"] = BirthAndDeath(rate: 3, servers: 2, capacity: 5),
        ["M/G/1"] = PollaczekKhinchine("lognormal(mean=0.6, sd=0.4)", mean: 0.6, sd: 0.4),
        ["M/D/1"] = PollaczekKhinchine("constant(value=0.6)", mean: 0.6, sd: 0),
        ["Jackson"] = Jackson(),
        ["closed"] = MeanValueAnalysis(jobs: 6),
    };

    public static TheoryData<string> Networks => [.. Cases.Keys];

    [Theory]
    [MemberData(nameof(Networks))]
    public void A_long_run_meets_the_closed_forms(string name) =>
        AssertMeets(name, Runs.Sequential(Scenarios.Network(Cases[name].Stations), 600_000, Warmup), tolerance: 0.035);

    [Theory]
    [MemberData(nameof(Runs.Protocols), MemberType = typeof(Runs))]
    public void Every_protocol_meets_them_with_the_sequential_answer(Protocol protocol)
    {
        foreach ((string name, Case network) in Cases)
        {
            const double Until = 20_000;
            Model model = Scenarios.Network(network.Stations);
            RunResult result = Runs.Seeded(model, protocol, protocol == Protocol.Sequential ? 1 : 2, Until, Warmup);
            AssertMeets(name, result, tolerance: 0.2);
            Runs.AssertSameAnswer(Runs.Sequential(model, Until, Warmup), result);
        }
    }

    private static void AssertMeets(string name, RunResult result, double tolerance) =>
        Assert.All(Cases[name].Figures, figure =>
        {
            Summary summary = result.Statistics[figure.Key];
            double measured =
                summary.Kind == StatisticKind.Counter
                    ? summary.Count / (result.Options.Until!.Value - Warmup)
                    : summary.Mean;
            Assert.True(
                Math.Abs(measured - figure.Value) <= tolerance * figure.Value,
                $"{name}: {figure.Key} is {measured}, and should be {figure.Value}."
            );
        });

    /// <summary>Service has a rate of 1. With no capacity, the tail past 400 jobs is negligible.</summary>
    private static Case BirthAndDeath(double rate, int servers, int? capacity)
    {
        double[] weights = Generate.Map(Generate.LinearRangeInt32(0, capacity ?? 400), n =>
            n <= servers
                ? Math.Pow(rate, n) / SpecialFunctions.Factorial(n)
                : Math.Pow(rate, servers) / SpecialFunctions.Factorial(servers) * Math.Pow(rate / servers, n - servers)
        );
        double total = weights.Sum();
        double population = weights.Select((weight, n) => n * weight).Sum() / total;
        double dropped = capacity is null ? 0 : rate * weights[^1] / total;
        double served = rate - dropped;
        return new(
            $"s {{ arrivals = exponential(rate={rate}), service = exponential(mean=1), servers = {servers}, "
                + $"capacity = {(object?)capacity ?? "none"} }}",
            new()
            {
                ["s.arrived"] = rate,
                ["s.served"] = served,
                ["s.dropped"] = dropped,
                ["s.busy"] = served,
                ["s.population"] = population,
                ["s.sojourn"] = population / served,
                ["s.wait"] = (population / served) - 1,
            }
        );
    }

    /// <summary>Arrivals have a rate of 1.</summary>
    private static Case PollaczekKhinchine(string service, double mean, double sd)
    {
        double wait = ((sd * sd) + (mean * mean)) / (2 * (1 - mean));
        return new(
            $"s {{ arrivals = exponential(rate=1), service = {service} }}",
            new()
            {
                ["s.wait"] = wait,
                ["s.sojourn"] = wait + mean,
                ["s.population"] = wait + mean,
                ["s.busy"] = mean,
            }
        );
    }

    /// <summary>
    /// The traffic equations are a = 1 + b / 2 + a / 10 and b = 0.6 a. Each station then behaves as an M/M/1 queue.
    /// </summary>
    private static Case Jackson()
    {
        const double A = 1 / 0.6;
        const double B = 0.6 * A;
        const double AtA = A / (4 - A);
        const double AtB = B / (2 - B);
        return new(
            """
            a { arrivals = exponential(rate=1), service = exponential(rate=4), routing { a = 0.1, b = 0.6 } }
            b { service = exponential(rate=2), routing { a = 0.5 } }
            """,
            new()
            {
                ["a.served"] = A,
                ["b.served"] = B,
                ["a.population"] = AtA,
                ["b.population"] = AtB,
                ["a.sojourn"] = AtA / A,
                ["b.sojourn"] = AtB / B,
                ["network.sojourn"] = AtA + AtB,
            }
        );
    }

    /// <summary>A central server and two disks, by the recursion of Reiser and Lavenberg (1980).</summary>
    private static Case MeanValueAnalysis(int jobs)
    {
        (string Name, double Visits, double Mean)[] stations = [("cpu", 1, 0.4), ("fast", 0.7, 0.5), ("slow", 0.3, 1)];
        double[] population = new double[stations.Length];
        double[] sojourn = [];
        double throughput = 0;
        for (int n = 1; n <= jobs; n++)
        {
            sojourn = [.. stations.Select((station, i) => station.Mean * (1 + population[i]))];
            throughput = n / stations.Select((station, i) => station.Visits * sojourn[i]).Sum();
            population = [.. stations.Select((station, i) => throughput * station.Visits * sojourn[i])];
        }

        Dictionary<string, double> figures = [];
        foreach ((int i, (string name, double visits, _)) in stations.Index())
        {
            figures[$"{name}.population"] = population[i];
            figures[$"{name}.sojourn"] = sojourn[i];
            figures[$"{name}.served"] = throughput * visits;
        }

        return new(
            $$"""
            cpu { service = exponential(mean=0.4), initial = {{jobs}}, routing { fast = 0.7, slow = 0.3 } }
            fast { service = exponential(mean=0.5), routing.cpu = 1 }
            slow { service = exponential(mean=1), routing.cpu = 1 }
            """,
            figures
        );
    }

    /// <summary>The expected figures are means, or for a counter its rate.</summary>
    private sealed record Case(string Stations, Dictionary<string, double> Figures);
}
