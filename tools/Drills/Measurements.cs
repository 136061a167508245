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
    /// <param name="gigabytes">The state of a PHOLD model.</param>
    /// <param name="links">If above 0, the model is an epidemic with so many links instead.</param>
    public async Task MemoryAsync(double gigabytes, int links)
    {
        // By time 10, PHOLD's events have written to every page of its state.
        string[] model =
            links > 0
                ? ["epidemic", "--set", $"people={links / 10}", "--set", "infected=10000"]
                :
                [
                    "phold",
                    "--set",
                    $"components={(int)(gigabytes * 16_384)}",
                    "--set",
                    "state-bytes=65536",
                    "--until",
                    "10",
                ];
        long one = await PeakAsync(1, model);
        long three = await PeakAsync(3, model);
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

    /// <summary>Has a second node join a run, and compares its speed before and after.</summary>
    public async Task JoinAsync(int components, double seconds)
    {
        await fleet.GrowAsync(1);
        string[] options = ["--until", "1e9", "--name", Run, "--checkpoint-every", "off", "--tune", "nodes=auto"];
        await fleet.Client(["run", .. Phold(components), .. options, "--detach"]).ExitAsync(0);
        await fleet.UntilAsync(Run, "time 2", now => now.Gvt > 2);
        double before = await SpeedAsync(seconds);
        await fleet.GrowAsync(2);
        await fleet.AdvancesAsync(Run, after: 1);
        double after = await SpeedAsync(seconds);
        say(await fleet.TimelineAsync(Run));
        say($"In the {seconds} s after the join, the run had {after / before:F2} times its speed before.");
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

    /// <summary>Simulated time for each second, from one report of progress to another.</summary>
    private async Task<double> SpeedAsync(double seconds)
    {
        double first = await NextGvtAsync();
        var clock = Stopwatch.StartNew();
        await Task.Delay(TimeSpan.FromSeconds(seconds));
        return (await NextGvtAsync() - first) / clock.Elapsed.TotalSeconds;

        async Task<double> NextGvtAsync()
        {
            RunState now = await fleet.UntilAsync(Run, "its state", _ => true);
            return (await fleet.UntilAsync(Run, "progress", next => next.Gvt > now.Gvt)).Gvt;
        }
    }

    private async Task<long> PeakAsync(int count, string[] model)
    {
        Node[] nodes = await fleet.GrowAsync(count);
        await fleet.Client(["run", .. model, "--checkpoint-every", "off"]).ExitAsync(0);
        long peak = nodes.Max(node => node.Process.PeakBytes);
        say($"Peak MB of each node: {string.Join(", ", nodes.Select(node => node.Process.PeakBytes >> 20))}");
        Array.ForEach(nodes, node => Fleet.Send(node, UnixSignal.Kill));
        return peak;
    }
}
