using System.Net;
using System.Net.Http.Json;
using System.Text;
using System.Text.Json.Nodes;
using Warpline.Cli.Http;
using Warpline.Drills.Rig;
using Warpline.Protocols;
using Warpline.Runs;
using Warpline.Storage;
using Xunit.Abstractions;

namespace Warpline.Tests.Cluster;

[Trait("Category", "System")]
public sealed class ThreeNodeTests(StandingCluster cluster, ITestOutputHelper output)
    : IClassFixture<StandingCluster>,
        IDisposable
{
    private readonly string name = $"run-{Guid.NewGuid():N}";

    [SkippableFact]
    public async Task Only_the_nodes_build_a_model_and_one_that_they_cannot_build_leaves_its_name_free()
    {
        Fleet fleet = await cluster.ReadyAsync();
        string[] odd = ["run", "fat-tree", "--set", "k=3", "--name"];
        Child refused = await fleet.Client([.. odd, name]).ExitAsync(2);
        Assert.Contains("k is 3", refused.Errors, StringComparison.Ordinal);

        await fleet.Client([.. odd, name, "--detach"]).ExitAsync(0);
        await fleet.UntilAsync(name, "its failure", state => state.Status == "failed");
    }

    [SkippableFact]
    public async Task A_single_queue_goes_to_one_node_and_the_others_show_as_idle()
    {
        Fleet fleet = await cluster.ReadyAsync();
        await fleet
            .Client("run", "mm1", "--until", "1e12", "--tune", "nodes=auto", "--name", name, "--detach")
            .ExitAsync(0);

        await fleet.UntilAsync(name, "two idle nodes", state =>
            state.Nodes.Select(node => node.Lps).SequenceEqual([1, 0, 0])
        );

        await fleet.Client("cancel", name).ExitAsync(0);
    }

    [SkippableTheory]
    [MemberData(nameof(Workloads.Names), MemberType = typeof(Workloads))]
    public async Task Every_protocol_gives_the_sequential_answer(string model)
    {
        Fleet fleet = await cluster.ReadyAsync();
        Workload workload = Workloads.Of(model);
        using ClusterClient client = cluster.Connect();
        var runs = new RemoteRuns(client);
        foreach ((int number, ExecutionOptions way) in Workloads.Ways.Index())
        {
            await runs.SubmitAsync($"{name}-{number}", workload.Bundler.Pack(workload.Plan.Options, way));
        }

        JsonObject expected = ResultDocument.Of(
            name,
            new RunOutcome(RunStatus.Finished) { Result = workload.Expected },
            new RunProgress()
        );
        foreach ((int number, Protocol protocol) in Workloads.Ways.Select(way => way.Protocol).Index())
        {
            string run = $"{name}-{number}";
            await fleet.UntilAsync(run, "its end", state => state.Status == "finished");
            JsonObject result = (await runs.EndingAsync(run)).Result;
            Answers.Compare(expected, result);
            JsonNode execution = result["execution"]!;
            Assert.Equal(protocol == Protocol.Sequential ? 1 : 3, (int)execution["nodes"]!);
            Assert.Equal(protocol.NameOf(), execution["phases"] is null ? (string)execution["protocol"]! : "auto");
            foreach ((string file, string text) in workload.Expected.Outputs)
            {
                Assert.Equal(
                    text,
                    await fleet.Http.GetStringAsync($"{fleet.Working[0].Url}/api/runs/{run}/output/{file}")
                );
            }
        }
    }

    /// <summary>The node comes back on its old address, which tells the others at once that it was lost.</summary>
    [SkippableTheory]
    [MemberData(nameof(Runs.Protocols), MemberType = typeof(Runs))]
    public async Task Every_protocol_survives_the_kill_of_a_node_at_full_speed(Protocol protocol)
    {
        Fleet fleet = await cluster.ReadyAsync();
        var run = new Endurance(fleet, name)
        {
            Placed = protocol == Protocol.Sequential ? hosts => hosts.Length == 1 : null,
        };
        RunState state = await run.StartAsync("--protocol", protocol.NameOf());
        Node victim = fleet.Working.Single(node => node.Name == state.Nodes[^1].Name);
        Fleet.Send(victim, UnixSignal.Kill);
        await fleet.RestartAsync(victim);
        await run.GoesOnAsync();
        Assert.Equal(1, LossTests.Recoveries(await run.FinishAsync()));
    }

    [SkippableFact]
    public async Task Runs_that_use_lookback_declarations_survive_the_kill_of_a_node()
    {
        Fleet fleet = await cluster.ReadyAsync();
        string[] model = ["pcs", "--set", "width=4", "--set", "height=4", "--set", "residence-mean=30"];
        string[][] ways =
        [
            ["--protocol", "lb-gvt"],
            ["--tune", "lookback=on", "--tune", "hold=5"],
        ];
        foreach ((int number, string[] way) in ways.Index())
        {
            string run = $"{name}-{number}";
            await fleet
                .Client([
                    "run",
                    .. model,
                    .. way,
                    "--until",
                    "1e9",
                    "--pace",
                    "200",
                    "--checkpoint-every",
                    "1s",
                    "--name",
                    run,
                    "--detach",
                ])
                .ExitAsync(0);
            RunState before = await fleet.UntilAsync(run, "a checkpoint", state =>
                state.CheckpointGvt > 0 && state.Nodes.Length == 3
            );
            Node victim = fleet.Working.Single(node => node.Name == before.Nodes[^1].Name);
            Fleet.Send(victim, UnixSignal.Kill);
            await fleet.RestartAsync(victim);
            await fleet.UntilAsync(run, "its recovery", state =>
                state.Epoch > before.Epoch && state.CheckpointGvt > before.CheckpointGvt + 400
            );
            string until = Endurance.JustAfter((await fleet.Client("pause", run).ExitAsync(0)).Json);
            JsonNode result = (await fleet.Client("resume", run, "--until", until).ExitAsync(0)).Json;
            Answers.Compare(
                await fleet.Bench.JsonAsync(["run", .. model, "--until", until, "--protocol", "sequential"]),
                result
            );
            Assert.Equal(1, LossTests.Recoveries(result));
        }
    }

    [SkippableFact]
    public async Task A_run_outlives_its_client_and_the_next_waits_its_turn()
    {
        Fleet fleet = await cluster.ReadyAsync();
        Child first = fleet.Client(["run", .. Endurance.Model(fleet.Bench), "--name", name, .. Endurance.Paced]);
        await fleet.AdvancesAsync(name);
        first.Send(UnixSignal.Kill);
        await first.ExitAsync();

        Child second = fleet.Client("run", "mm1", "--until", "100", "--name", $"{name}-next");
        await fleet.UntilAsync($"{name}-next", "a place in the queue", state => state.Status == "queued");
        await fleet.AdvancesAsync(name);
        Assert.False(second.HasExited);
        Assert.Contains(
            "is running",
            (await fleet.Client("delete", name).ExitAsync(2)).Errors,
            StringComparison.Ordinal
        );
        Assert.Equal("cancelled", (string?)(await fleet.Client("cancel", name).ExitAsync(0)).Json["status"]);
        Answers.Compare(
            await fleet.Bench.JsonAsync("run", "mm1", "--until", "100", "--protocol", "sequential"),
            (await second.ExitAsync(0)).Json
        );
    }

    [SkippableFact]
    public async Task Every_node_answers_the_API_alike()
    {
        Fleet fleet = await cluster.ReadyAsync();
        string[] urls = [.. fleet.Working.Select(node => $"{node.Url}/api/runs")];
        await SendAsync(
            HttpStatusCode.Created,
            urls[0],
            $$"""{ "model": "mm1", "name": "{{name}}", "until": 50, "parameters": { "service-mean": 0.7 } }"""
        );
        await SendAsync(HttpStatusCode.Conflict, urls[1], $$"""{ "model": "mm1", "name": "{{name}}" }""");
        await fleet.UntilAsync(name, "its end", state => state.Status == "finished");
        await SendAsync(HttpStatusCode.OK, $"{urls[1]}/{name}/resume", """{ "until": 80, "protocol": "sequential" }""");
        await fleet.UntilAsync(name, "its later end", state => state.Status == "finished");
        Answers.Compare(
            await fleet.Bench.JsonAsync("run", "mm1", "--until", "80", "--set", "service-mean=0.7"),
            (await fleet.Http.GetFromJsonAsync<JsonNode>($"{urls[2]}/{name}/result"))!
        );
        Assert.Single(await fleet.MembersAsync(fleet.Working[2]), member => member.Coordinator);

        await SendAsync(HttpStatusCode.Conflict, $"{urls[0]}/{name}/pause", "");
        await SendAsync(HttpStatusCode.NotFound, $"{urls[0]}/nobody/cancel", "");
        string[] wrong =
        [
            "",
            "{",
            "[]",
            "null",
            "{}",
            """{ "model": "mm2" }""",
            """{ "model": "mm1", "untill": 3 }""",
            """{ "model": "mm1", "until": -1 }""",
            """{ "model": "mm1", "lps": 0 }""",
            """{ "model": "mm1", "protocol": "guess" }""",
            """{ "model": "mm1", "protocol": 3 }""",
            """{ "model": "mm1", "tune": { "memory": null } }""",
            """{ "model": "mm1", "parameters": { "a": 1, "a": 2 } }""",
            """{ "model": "logic", "parameters": { "netlist": "patient.conf" } }""",
            new string('[', 10_000),
        ];
        foreach (string body in wrong)
        {
            Assert.NotEmpty((string)(await SendAsync(HttpStatusCode.BadRequest, urls[0], body))["error"]!["message"]!);
        }

        async Task<JsonNode> SendAsync(HttpStatusCode expected, string url, string body)
        {
            using HttpResponseMessage response = await fleet.Http.PostAsync(
                url,
                new StringContent(body, Encoding.UTF8, "application/json")
            );
            string text = await response.Content.ReadAsStringAsync();
            Assert.True(expected == response.StatusCode, $"{body} gave {response.StatusCode}: {text}");
            return JsonNode.Parse(text)!;
        }
    }

    /// <summary>Shows the end of each node's log.</summary>
    public void Dispose()
    {
        foreach (string log in cluster.Logs.Split("--- "))
        {
            output.WriteLine(string.Join('\n', log.Split('\n').TakeLast(25)));
        }
    }
}
