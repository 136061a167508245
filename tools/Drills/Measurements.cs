using System.Diagnostics;
using System.Text.Json.Nodes;
using Warpline.Drills.Rig;

namespace Warpline.Drills;

/// <summary>The figures in docs/cluster.md.</summary>
internal sealed class Measurements(Fleet fleet, Action<string> say)
{
    private const string Run = "measured";

    private static readonly string[] Large = ["phold", "--set", "components=1048576", "--set", "population=1"];

    /// <summary>
    /// Kills workers and coordinators in turn under the large workload at full speed, and replaces each.
    /// </summary>
    public async Task RecoveryAsync(int kills)
    {
        await fleet.GrowAsync(3);
        await fleet
            .Client(["run", .. Large, "--until", "1e9", "--name", Run, "--checkpoint-every", "5s", "--detach"])
            .ExitAsync(0);
        RunState state = await fleet.UntilAsync(Run, "a checkpoint", now => now.CheckpointGvt > 0);
        for (int kill = 0; kill < kills; kill++)
        {
            Fleet.Send(kill % 2 == 0 ? await fleet.WorkerAsync() : await fleet.CoordinatorAsync(), UnixSignal.Kill);
            var clock = Stopwatch.StartNew();
            state = await fleet.AdvancesAsync(Run, state.Epoch);
            say(
                $"From kill -9 of {(kill % 2 == 0 ? "a worker" : "the coordinator")} until GVT advances: "
                    + $"{clock.Elapsed.TotalSeconds:F1} s"
            );

            Node joiner = await fleet.StartAsync();
            clock.Restart();
            await fleet.UntilAsync(Run, "the new node's share", now =>
                now.Nodes.Any(node => node.Name == joiner.Name && node.Components > 0)
            );
            say($"From a node being up until it hosts components: {clock.Elapsed.TotalSeconds:F1} s");
            state = await fleet.AdvancesAsync(Run);
        }
    }

    /// <summary>
    /// Runs the large workload with and without checkpoints, in turn. Frequent ones lift their cost above the machine's
    /// noise, and the time that each adds is then set against 30 s.
    /// </summary>
    public async Task CheckpointsAsync(double every, double seconds, int pairs)
    {
        // A short trial shows how much simulated time fills the wanted seconds.
        const double TrialUntil = 32;
        JsonNode trial = await LargeAsync(TrialUntil, "off");
        double until = Math.Ceiling(TrialUntil * seconds / Seconds(trial));
        List<double> costs = [];
        for (int pair = 0; pair < pairs; pair++)
        {
            JsonNode without = await LargeAsync(until, "off");
            JsonNode with = await LargeAsync(until, $"{every}s");
            int count = (int)with["execution"]!["checkpoints"]!;
            if (count <= 0)
            {
                throw new DrillException("The run was too short for a checkpoint. Raise --seconds.");
            }

            costs.Add((Seconds(with) - Seconds(without)) / count);
            say($"To time {until}: {Seconds(without):F2} s with no checkpoint, {Seconds(with):F2} s with {count}");
        }

        costs.Sort();
        double median = (costs[(pairs - 1) / 2] + costs[pairs / 2]) / 2;
        say($"A checkpoint costs {median:F2} s (median), which is {100 * median / 30:F1}% of 30 s");

        static double Seconds(JsonNode result) => (double)result["execution"]!["seconds"]!;
    }

    /// <summary>
    /// Peak resident memory of one node, and of each of three, while running and, if asked, through a checkpoint.
    /// </summary>
    public async Task MemoryAsync(double gigabytes, bool checkpoint)
    {
        (long Running, long Saving) one = await PeaksAsync(1, gigabytes, checkpoint);
        (long Running, long Saving) three = await PeaksAsync(3, gigabytes, checkpoint);
        say(
            $"Running: one node {one.Running >> 20} MB; "
                + $"the largest of three {three.Running >> 20} MB, {100.0 * three.Running / one.Running:F0}%"
        );
        if (checkpoint)
        {
            say(
                $"Through a checkpoint: one node {one.Saving >> 20} MB; "
                    + $"the largest of three {three.Saving >> 20} MB, {100.0 * three.Saving / one.Saving:F0}%"
            );
        }
    }

    private Task<JsonNode> LargeAsync(double until, string every) =>
        fleet.Bench.JsonAsync([
            "run",
            .. Large,
            "--until",
            $"{until}",
            "--checkpoint-every",
            every,
            "--store",
            fleet.Store,
        ]);

    private async Task<(long Running, long Saving)> PeaksAsync(int count, double gigabytes, bool checkpoint)
    {
        Node[] nodes = await fleet.GrowAsync(count);
        string[] model =
        [
            "phold",
            "--set",
            $"components={(int)(gigabytes * 16_384)}",
            "--set",
            "state-bytes=65536",
            "--until",
            "1e9",
        ];
        await fleet.Client(["run", .. model, "--name", Run, "--checkpoint-every", "off", "--detach"]).ExitAsync(0);

        // By then, events have written to every page of the state.
        await fleet.UntilAsync(Run, "time 10", state => state.Gvt > 10 && state.Nodes.Length == count);
        long running = nodes.Max(node => node.Process.PeakBytes);
        await fleet.Client(checkpoint ? "pause" : "cancel", Run).ExitAsync(0);
        long saving = nodes.Max(node => node.Process.PeakBytes);
        await fleet.Client("delete", Run).ExitAsync(0);
        Array.ForEach(nodes, node => Fleet.Send(node, UnixSignal.Kill));
        return (running, saving);
    }
}
