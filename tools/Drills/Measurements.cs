using System.Diagnostics;
using System.Text.Json.Nodes;
using Warpline.Drills.Rig;

namespace Warpline.Drills;

/// <summary>The figures in docs/cluster.md.</summary>
internal sealed class Measurements(Fleet fleet, Action<string> say)
{
    private const string Run = "measured";

    /// <summary>Kills workers and coordinators in turn under a run at full speed, and replaces each.</summary>
    public async Task RecoveryAsync(int kills, int components)
    {
        await fleet.GrowAsync(3);
        await fleet
            .Client([
                "run",
                .. Phold(components),
                "--until",
                "1e9",
                "--name",
                Run,
                "--checkpoint-every",
                "5s",
                "--detach",
            ])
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
    /// Runs a model in one process with and without checkpoints, in turn. Frequent ones lift their cost above the
    /// machine's noise. The time that each adds is then set against the time that a run leaves between two by default.
    /// </summary>
    public async Task CheckpointsAsync(int components, double every, double seconds, int pairs)
    {
        // A short trial shows how much simulated time fills the wanted seconds.
        double trialUntil = Math.Ceiling(32e6 / components);
        JsonNode trial = await LocalAsync(trialUntil, "off");
        double until = Math.Ceiling(trialUntil * seconds / Seconds(trial));
        List<double> costs = [];
        for (int pair = 0; pair < pairs; pair++)
        {
            JsonNode without = await LocalAsync(until, "off");
            JsonNode with = await LocalAsync(until, $"{every}s");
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
        double interval = await DefaultIntervalAsync(components);
        say(
            $"A checkpoint costs {median:F2} s (median). By default they are {interval:F0} s apart, "
                + $"so they cost {100 * median / interval:F1}%"
        );

        static double Seconds(JsonNode result) => (double)result["execution"]!["seconds"]!;

        Task<JsonNode> LocalAsync(double end, string apart) =>
            fleet.Bench.JsonAsync([
                "run",
                .. Phold(components),
                "--until",
                $"{end}",
                "--checkpoint-every",
                apart,
                "--store",
                fleet.Store,
            ]);
    }

    /// <summary>Peak resident memory of one node, and of each of three, with no checkpoint.</summary>
    public async Task MemoryAsync(double gigabytes)
    {
        long one = await PeakAsync(1, gigabytes);
        long three = await PeakAsync(3, gigabytes);
        say($"One node: {one >> 20} MB. The largest of three: {three >> 20} MB, {100.0 * three / one:F0}%");
    }

    /// <summary>
    /// Takes a large model on two nodes through checkpoints, and shows what they add to each node's peak memory.
    /// </summary>
    public async Task LargeAsync(int components, int stateBytes, double every, int checkpoints)
    {
        Node[] nodes = await fleet.GrowAsync(2);
        await fleet
            .Client([
                "run",
                .. Phold(components),
                "--set",
                $"state-bytes={stateBytes}",
                "--until",
                "1e9",
                "--name",
                Run,
                "--checkpoint-every",
                $"{every}s",
                "--detach",
            ])
            .ExitAsync(0);
        RunState state = await fleet.UntilAsync(Run, "time 1", now => now.Gvt > 1);
        if (state.CheckpointGvt is not null)
        {
            throw new DrillException("A checkpoint came before the run had settled. Raise --every.");
        }

        long[] before = [.. nodes.Select(node => node.Process.PeakBytes)];
        for (int number = 1; number <= checkpoints; number++)
        {
            double? last = state.CheckpointGvt;
            state = await fleet.UntilAsync(Run, "a checkpoint", now => now.CheckpointGvt != last);
            IEnumerable<string> peaks = nodes.Select(
                (node, i) =>
                    $"{before[i] >> 20} to {node.Process.PeakBytes >> 20} MB "
                    + $"(+{(100.0 * node.Process.PeakBytes / before[i]) - 100:F0}%)"
            );
            say($"Checkpoint {number}, in epoch {state.Epoch}: peak memory from {string.Join(" and from ", peaks)}");
        }

        if (state.Epoch > 1)
        {
            throw new DrillException($"The run had {state.Epoch} epochs:\n{await fleet.TimelineAsync(Run)}");
        }
    }

    private static string[] Phold(int components) =>
        ["phold", "--set", $"components={components}", "--set", "population=1"];

    /// <summary>The seconds from a run's first checkpoint to its second, on one node.</summary>
    private async Task<double> DefaultIntervalAsync(int components)
    {
        await fleet.GrowAsync(1);
        await fleet.Client(["run", .. Phold(components), "--until", "1e9", "--name", Run, "--detach"]).ExitAsync(0);
        RunState first = await fleet.UntilAsync(Run, "a checkpoint", now => now.CheckpointGvt > 0);
        var clock = Stopwatch.StartNew();
        await fleet.UntilAsync(Run, "the next checkpoint", now => now.CheckpointGvt > first.CheckpointGvt);
        return clock.Elapsed.TotalSeconds;
    }

    private async Task<long> PeakAsync(int count, double gigabytes)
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
        long peak = nodes.Max(node => node.Process.PeakBytes);
        await fleet.Client("cancel", Run).ExitAsync(0);
        await fleet.Client("delete", Run).ExitAsync(0);
        Array.ForEach(nodes, node => Fleet.Send(node, UnixSignal.Kill));
        return peak;
    }
}
