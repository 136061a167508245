using Warpline.Runs;
using Warpline.Statistics;

namespace Warpline.Tests.Actors;

/// <summary>Every bundled model under every protocol, through the real actors in this process.</summary>
[Trait("Category", "System")]
public sealed class ConformanceTests
{
    private const int MostLps = 2000;

    [Theory]
    [MemberData(nameof(Workloads.Names), MemberType = typeof(Workloads))]
    public async Task Every_protocol_and_count_of_LPs_gives_the_sequential_answer(string model)
    {
        Workload workload = Workloads.Of(model);
        Assert.NotEqual(0, workload.Expected.Events);
        await using var host = new EmbeddedHost();
        int?[] counts = workload.Plan.Components <= MostLps ? [1, 2, 7, null] : [1, 2, 7];
        int?[] CountsFor(ExecutionOptions way) =>
            way.Protocol == Protocol.Sequential ? [1]
            : way.Tune.Count > 0 ? [3]
            : counts;
        foreach (
            (ExecutionOptions way, int? lps) in Workloads.Ways.SelectMany(way =>
                CountsFor(way).Select(lps => (way, lps))
            )
        )
        {
            using var patience = new CancellationTokenSource(Drills.Rig.Wait.Patience);
            var record = new RunRecord(model);
            Exception? fault = await Record.ExceptionAsync(async () =>
            {
                RunOutcome outcome = await host.RunAsync(
                    new RunOrder(workload.Plan, way with { Lps = lps, LpPerComponent = lps is null }),
                    record,
                    patience.Token
                );
                RunResult result = outcome.Result ?? throw new InvalidOperationException(outcome.ToString());
                result.Outputs = (await record.Output.ReadAllAsync())
                    .Where(file => file.Key != Series.FileName)
                    .ToDictionary();
                Runs.AssertSameAnswer(workload.Expected, result);
                Assert.Equal(
                    (way.Protocol, lps ?? workload.Plan.Components),
                    (result.Execution.Protocol, result.Execution.Lps)
                );
            });
            Assert.True(
                fault is null,
                $"{way.Protocol} {string.Join(' ', way.Tune)} with --lps {(object?)lps ?? "each"}: {fault}"
            );
        }
    }
}
