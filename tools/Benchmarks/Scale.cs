using Warpline.Models;
using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Benchmarks;

/// <summary>
/// Counts what a GVT round costs on more LPs than this machine has cores, with the real protocol under the seeded
/// scheduler.
/// </summary>
internal static class Scale
{
    private const int LpsPerNode = 16;

    public static void Run()
    {
        Console.WriteLine($"\n### messages in a GVT round of timewarp, {LpsPerNode} LPs to a node, all-to-all phold\n");
        Console.WriteLine(
            "| LPs | Polls and reports | for each LP | At the coordinator | At a node's relay | Batches "
                + "for each event |\n|---|---|---|---|---|---|"
        );
        for (int lps = 16; lps <= 1024; lps *= 4)
        {
            var plan = new ModelPlan(new Phold { Components = 16 * lps, Population = 4 }, new RunOptions { Until = 4 });
            var scheduler = new SeededScheduler(
                plan,
                new Tuning(),
                new FaultInjection { LpsPerNode = LpsPerNode },
                seed: 1
            );
            RunResult result = scheduler.Run(_ => (Protocol.TimeWarp, lps));
            if (result.Fingerprint != SequentialRun.Run(plan).Fingerprint)
            {
                throw new InvalidOperationException($"{lps} LPs gave another answer.");
            }

            Traffic traffic = scheduler.Traffic;
            double rounds = result.Execution.GvtRounds;
            Console.WriteLine(
                $"| {lps} | {traffic.Control / rounds:0} | {traffic.Control / rounds / lps:0.00} | "
                    + $"{traffic.AtCoordinator / rounds:0} "
                    + $"| {traffic.Control / rounds / (lps / LpsPerNode):0} | "
                    + $"{(double)traffic.Batches / result.Execution.Processed:0.00} |"
            );
        }
    }
}
