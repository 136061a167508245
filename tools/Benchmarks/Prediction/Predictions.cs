using System.Text.RegularExpressions;
using Warpline.Models;
using Warpline.Plans;
using Warpline.Protocols;

namespace Warpline.Benchmarks;

/// <summary>
/// Predicts the speed of clusters that this machine cannot be, and checks the method on those that it can.
/// </summary>
internal static class Predictions
{
    private const int CoresPerNode = 16;

    // The network that is assumed: 25 microseconds one way, and 100 Gbit/s for each node.
    private const double Delay = 25e-6;
    private const double ByteOnLink = 8 / 100e9;

    /// <summary>In weak scaling each core has the components that it has in the large workload on two.</summary>
    private const int ComponentsPerCore = 1 << 19;

    /// <summary>Each event of the stand-in for that model counts as so many.</summary>
    private const int Weight = 8;

    private const string FatTreeModel = "fat-tree --until 150000";

    private static readonly int[] NodeCounts = [1, 4, 16, 64];

    /// <summary>
    /// The fat trees of those counts, with about 512 hosts for each core, as the bundled one has on two.
    /// </summary>
    private static readonly int[] FatTreePorts = [32, 50, 80, 128];

    public static void Run(string? only)
    {
        Costs messages = Costs.OfMessages();
        Costs large = messages.WithEventsOf(Workload.Large.Model, speculates: false);
        Costs fatTree = messages.WithEventsOf(FatTreeModel, speculates: false);
        Console.WriteLine(
            $"\nNanoseconds: an actor's message {1e9 * messages.ActorMessage:0}, a batch {1e9 * messages.Batch:0}, "
                + $"a segment {1e9 * messages.Segment:0}, a count {1e9 * messages.EventCount:0}, "
                + $"a write {1e9 * messages.Write:0}, a byte {1e9 * messages.Byte:0.00}, "
                + $"an event of large {1e9 * large.Event:0} and of fat-tree {1e9 * fatTree.Event:0}."
        );
        if (only is null || Regex.IsMatch("check", only))
        {
            Check(messages);
        }

        if (only is null || Regex.IsMatch("scaling", only))
        {
            Scale(
                large with
                {
                    Delay = Delay,
                    ByteOnLink = ByteOnLink,
                },
                fatTree with
                {
                    Delay = Delay,
                    ByteOnLink = ByteOnLink,
                }
            );
        }
    }

    private static ModelPlan PlanOf(Model model, double until) => new(model, new RunOptions { Until = until });

    private static Phold PholdOf(Workload workload) =>
        new()
        {
            Components = workload.Components,
            Population = workload.Population,
            Lookahead = workload.Lookahead,
        };

    private static void Check(Costs messages)
    {
        Console.WriteLine("\n### predicted and measured M events/s\n");
        Console.WriteLine(
            "| Model | Protocol | 2 LPs, predicted | measured | 2 nodes, predicted | measured |\n"
                + "|---|---|---|---|---|---|"
        );
        Workload dense = Workload.Dense with { Until = 700 };
        Workload large = Workload.Large with { Until = 50 };
        Check("dense", dense.Model, Protocol.TimeWarp, PlanOf(PholdOf(dense), 30), messages);
        Check("large", large.Model, Protocol.Window, PlanOf(PholdOf(large), 2), messages);
        Check("fat-tree", "fat-tree --until 400000", Protocol.Window, PlanOf(new FatTree(), 20_000), messages);
    }

    private static void Check(string name, string model, Protocol protocol, ModelPlan shorter, Costs messages)
    {
        Costs costs = messages.WithEventsOf(model, speculates: protocol == Protocol.TimeWarp);
        string answer = SequentialRun.Run(shorter).Fingerprint;
        List<double> rates = [];
        foreach (int nodes in (int[])[1, 2])
        {
            var cluster = new VirtualCluster(shorter, protocol, nodes, cores: 2 / nodes, costs);
            rates.Add(cluster.Run(from: shorter.Until / 4));
            if ($"{cluster.Fingerprint:x16}" != answer)
            {
                throw new BenchmarkException($"The virtual run of {name} gave another answer.");
            }

            string where = nodes == 1 ? "" : "--nodes 2";
            rates.Add(Setup.Run("", model, $"--protocol {protocol.NameOf()} --lps 2 {where}").Run().Rate);
        }

        Console.WriteLine(
            $"| {name} | {protocol.NameOf()} | {string.Join(" | ", rates.Select(rate => $"{rate / 1e6:G3}"))} |"
        );
    }

    private static void Scale(Costs large, Costs fatTree)
    {
        Console.WriteLine($"\n### predicted M events/s and efficiency under window, {CoresPerNode} cores to a node\n");
        Console.WriteLine(
            "| Nodes | large, strong | large, weak | fat-tree, strong | fat-tree, weak |\n|---|---|---|---|---|"
        );
        foreach ((int nodes, int ports) in NodeCounts.Zip(FatTreePorts))
        {
            string[] cells =
            [
                Predict(PlanOf(PholdOf(Workload.Large), 1), from: 0.3, nodes, large),
                Predict(StandIn(nodes * CoresPerNode), from: 1, nodes, large, Weight),
                PredictFatTree(FatTreePorts[0], nodes, fatTree),
                PredictFatTree(ports, nodes, fatTree),
            ];
            Console.WriteLine($"| {nodes} | {string.Join(" | ", cells)} |");
        }
    }

    /// <summary>
    /// The real model would not fit in memory. A window holds a tenth of its events, and nearly all of this one's, so
    /// with their weight an LP has as much to run and to send in a round.
    /// </summary>
    private static ModelPlan StandIn(int cores)
    {
        int perCore = (int)(ComponentsPerCore * Workload.Large.Lookahead / Weight);
        return PlanOf(
            new Phold
            {
                Components = cores * perCore,
                Population = 1,
                Lookahead = 0.99,
            },
            3.9
        );
    }

    /// <summary>
    /// A switch has far more events than a host. A real run would soon be rebalanced, so each group's members are
    /// weighed by their events in a tree with the same traffic.
    /// </summary>
    private static string PredictFatTree(int ports, int nodes, Costs costs)
    {
        var small = new SequentialRun(PlanOf(new FatTree(), 5000), new Tuning(), new Statistics.NoOutput());
        while (!small.Coordinator.IsFinished)
        {
            small.Turn(4096);
        }

        Dictionary<string, double> loads = small
            .Engine.Components.Members.GroupBy(member => small.Engine.Plan.MemberOf(member.Id).Group.Name)
            .ToDictionary(group => group.Key, group => group.Sum(member => (double)member.Load));
        ModelPlan plan = PlanOf(new FatTree { K = ports }, 1600);
        return Predict(plan, from: 1200, nodes, costs, weights: id => LoadOf(plan.MemberOf(id).Group));

        double LoadOf(GroupPlan group) => loads[group.Name] / group.Count;
    }

    private static string Predict(
        ModelPlan plan,
        double from,
        int nodes,
        Costs costs,
        int weight = 1,
        Func<int, double>? weights = null
    )
    {
        double rate = new VirtualCluster(plan, Protocol.Window, nodes, CoresPerNode, costs, weights)
        {
            Weight = weight,
        }.Run(from);
        return $"{rate / 1e6:0} ({100 * rate * costs.Event / (nodes * CoresPerNode):0}%)";
    }
}
