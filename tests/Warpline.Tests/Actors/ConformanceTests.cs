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
        foreach (ExecutionOptions way in Workloads.Ways)
        {
            foreach (int? lps in LpCountsFor(way, workload))
            {
                Exception? fault = await Record.ExceptionAsync(() => CheckAsync(host, model, workload, way, lps));
                string settings = $"{way.Protocol} {string.Join(' ', way.Tune)} with --lps {(object?)lps ?? "each"}";
                Assert.True(fault is null, $"{settings}: {fault}");
            }
        }
    }

    /// <summary>The numbers of LPs to try. Null stands for an LP for each component.</summary>
    private static int?[] LpCountsFor(ExecutionOptions way, Workload workload)
    {
        if (way.Protocol == Protocol.Sequential)
        {
            return [1];
        }

        if (way.Tune.Count > 0)
        {
            return [3];
        }

        return workload.Plan.Components <= MostLps ? [1, 2, 7, null] : [1, 2, 7];
    }

    private static async Task CheckAsync(
        EmbeddedHost host,
        string model,
        Workload workload,
        ExecutionOptions way,
        int? lps
    )
    {
        using var timeout = new CancellationTokenSource(Drills.Rig.Wait.Limit);
        var record = new RunRecord(model);
        var order = new RunOrder(workload.Plan, way with { Lps = lps, LpPerComponent = lps is null });
        RunOutcome outcome = await host.RunAsync(order, record, timeout.Token);
        RunResult result = outcome.Result ?? throw new InvalidOperationException(outcome.ToString());
        Dictionary<string, string> outputs = await record.Output.ReadAllAsync();
        result.Outputs = outputs.Where(file => file.Key != Series.FileName).ToDictionary();
        Runs.AssertSameAnswer(workload.Expected, result);
        Assert.Contains(result.Execution.Protocol, way.Protocol == Protocol.Auto ? Runs.Fixed : [way.Protocol]);
        Assert.Equal(lps ?? workload.Plan.Components, result.Execution.Lps);
    }
}
