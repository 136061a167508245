using System.Text.Json.Nodes;
using Warpline.Drills;
using Warpline.Drills.Rig;
using Xunit.Abstractions;
using static Warpline.Tests.Cluster.LossTests;

namespace Warpline.Tests.Cluster;

/// <summary>
/// Nodes come and go, and the load moves. Each test ends with the sequential run's fingerprint, statistics and files.
/// </summary>
public sealed class ElasticityTests(Stores stores, ITestOutputHelper output)
    : ProcessTests(output),
        IClassFixture<Stores>
{
    [SkippableTheory]
    [MemberData(nameof(Stores.Kinds), MemberType = typeof(Stores))]
    public async Task Nodes_join_and_leave_with_no_work_lost_and_a_killed_cluster_restarts(StoreKind kind)
    {
        using var fleet = new Fleet(Bench, await stores.NewAsync(kind)) { Options = Patient(Bench) };
        Endurance run = await StartAsync(fleet, nodes: 1);
        await fleet.GrowAsync(3);
        Assert.All((await run.GoesOnAsync()).Nodes, node => Assert.InRange(node.Components, 60, 100));
        foreach (Func<Task<Node>> pick in (Func<Task<Node>>[])[fleet.WorkerAsync, fleet.CoordinatorAsync])
        {
            Node leaver = await pick();
            Fleet.Send(leaver, UnixSignal.Terminate);
            await run.GoesOnAsync();
            await leaver.Process.ExitAsync(0);
        }

        await fleet.GrowAsync(2);
        await run.GoesOnAsync();
        await RestartAllAsync(UnixSignal.Terminate);
        Assert.DoesNotContain("Recovered", await fleet.TimelineAsync(run.Name), StringComparison.Ordinal);
        await RestartAllAsync(UnixSignal.Kill);
        Assert.Equal(1, Recoveries(await run.FinishAsync()));

        async Task RestartAllAsync(UnixSignal signal)
        {
            Node[] all = fleet.Working;
            Array.ForEach(all, node => Fleet.Send(node, signal));
            await Task.WhenAll(all.Select(node => node.Process.ExitAsync(signal == UnixSignal.Terminate ? 0 : null)));
            await Task.WhenAll(all.Select(fleet.RestartAsync));
            await run.GoesOnAsync();
        }
    }

    /// <summary>No node has this model installed, and its payloads and state travel by Hyperion.</summary>
    [SkippableTheory]
    [MemberData(nameof(Stores.Kinds), MemberType = typeof(Stores))]
    public async Task Lasting_imbalance_in_an_uploaded_model_moves_components(StoreKind kind)
    {
        string[] model = [$"{typeof(Lopsided).Assembly.Location}:lopsided"];
        using var fleet = new Fleet(Bench, await stores.NewAsync(kind))
        {
            Options = Patient(Bench, "warpline.balance.period = 1s"),
        };
        await fleet.GrowAsync(2);
        await fleet.Client(["run", .. model, "--until", "1e9", "--name", "lopsided", "--detach"]).ExitAsync(0);
        await fleet.UntilAsync("lopsided", "a small share of busy components", state =>
            state.Nodes.Any(node => node.Components is > 0 and < 16)
        );
        Child paused = await fleet.Client("pause", "lopsided").ExitAsync(0);
        Assert.Contains(
            "placed anew by measured load",
            await fleet.TimelineAsync("lopsided"),
            StringComparison.Ordinal
        );

        await fleet
            .Client(
                "resume",
                "lopsided",
                "--until",
                $"{Math.Ceiling((double)paused.Json["gvt"]!) + 10}",
                "--out",
                "out"
            )
            .ExitAsync(0);
        JsonNode result = await Endurance.CheckAsync(Bench, model, "out");
        Assert.NotEqual(0, (int)result["statistics"]!["worker.kept"]!["count"]!);
    }
}
