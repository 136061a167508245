using System.Net.WebSockets;
using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Warpline.Drills.Rig;
using Warpline.Federating;
using Warpline.Tests.Models;
using Xunit.Abstractions;

namespace Warpline.Tests.Federating;

/// <summary>Federates over WebSockets, with real processes.</summary>
public sealed partial class FederationSystemTests(Stores stores, ITestOutputHelper output)
    : ProcessTests(output),
        IClassFixture<Stores>
{
    private static string Surge => Repository.PathOf("examples/federate/surge.conf");

    [SkippableFact]
    public async Task Three_federates_join_Time_Warp_on_three_nodes_and_the_loss_of_a_node_changes_nothing()
    {
        const string Scenario = Federates.Scenario + "\nuntil = 60";
        var alone = new Federation();
        Task<RunResult> reference = alone.RunAsync(
            Scenarios.Plan(Scenario).Model,
            new RunOptions { Until = 60 },
            new ExecutionOptions { Protocol = Protocol.Sequential }
        );
        string[][] expected = await new Federates { Cautious = true }.RunAsync(
            (name, lookahead) => alone.JoinAsync(name, lookahead)
        );

        // A federate that loses its node comes back at once, but the machine may be busy.
        File.WriteAllText(Bench.PathOf("ring.conf"), Scenario);
        File.WriteAllText(Bench.PathOf("lenient.conf"), "warpline.run.federate-patience = 150s");
        using var fleet = new Fleet(
            Bench,
            await stores.NewAsync(Postgres.Binaries is null ? StoreKind.Sqlite : StoreKind.Postgres)
        )
        {
            Options = ["--config", "lenient.conf"],
        };
        await fleet.GrowAsync(3);
        Node coordinator = await fleet.CoordinatorAsync();
        Uri[] nodes = [.. fleet.Working.OrderBy(node => node != coordinator).Select(node => new Uri(node.Url))];
        Child run = fleet.Client(
            "run",
            "ring.conf",
            "--name",
            "ring",
            "--protocol",
            "timewarp",
            "--checkpoint-every",
            "1s",
            "--detach"
        );
        await run.ExitAsync(0);

        var federates = new Federates
        {
            Stepped = async time =>
            {
                if (time == 15)
                {
                    await fleet.UntilAsync("ring", "a checkpoint on three nodes", state =>
                        state is { CheckpointGvt: > 10, Nodes.Length: 3 }
                    );
                }

                if (time == 20)
                {
                    Fleet.Send(coordinator, UnixSignal.Kill);
                }
            },
        };
        string[][] seen = await federates
            .RunAsync((name, lookahead) => FederateClient.JoinAsync(nodes, Bench.Token, "ring", name, lookahead))
            .WaitAsync(Wait.Limit);
        await fleet.UntilAsync("ring", "its end", state => state.Status == "finished");
        JsonNode result = (await fleet.Client("result", "ring", "--json").ExitAsync(0)).Json;
        Assert.Equal(
            ((await reference).Events, (await reference).Fingerprint),
            ((long)result["events"]!, (string)result["fingerprint"]!)
        );
        Assert.Equal(expected, seen);
        Assert.Equal("timewarp", (string)result["execution"]!["protocol"]!);
        Assert.NotEqual(0, (int)result["execution"]!["recoveries"]!);
    }

    [SkippableFact]
    public async Task The_example_federate_drives_the_bundled_queue_the_same_way_each_time()
    {
        string[] path = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(':');
        Skip.IfNot(path.Any(folder => File.Exists(Path.Combine(folder, "node"))), "Node.js is not installed.");
        string script = Repository.PathOf("examples/federate/driver.mjs");
        Assert.InRange(File.ReadAllLines(script).Length, 1, 59);
        List<JsonNode> results = [];
        string[][] ways =
        [
            ["--protocol", "sequential"],
            ["--nodes", "2"],
        ];
        foreach (string[] where in ways)
        {
            Child run = Bench.Start(["run", Surge, "--federates", "127.0.0.1:0", "--json", .. where]);
            string address = await AddressAsync(run, "driver");
            Child federate = await Bench.Launch("node", "--experimental-websocket", script, address).ExitAsync(0);
            JsonNode driver = federate.Json;
            results.Add((await run.ExitAsync(0)).Json);
            JsonNode statistics = results[^1]["statistics"]!;
            Assert.InRange((int)driver["sent"]!, 40, 1000);
            Assert.Equal((int)driver["sent"]!, (int)statistics["driver.sent"]!["count"]!);
            Assert.Equal((int)driver["done"]!, (int)statistics["queue.sink.sojourn"]!["count"]!);
        }

        Answers.Compare(results[0], results[1]);
    }

    [SkippableFact]
    public async Task A_federate_that_vanishes_pauses_the_run_and_can_start_again_from_its_first_step()
    {
        const string Join = """{"op":"join","lookahead":1}""";
        const string Step =
            """{"op":"advance","time":50,"send":["""
            + """{"time":1,"payload":{"created":1}},{"time":70,"payload":{"created":70}}]}""";
        File.WriteAllText(Bench.PathOf("hasty.conf"), "warpline.run.federate-patience = 5s");
        Assert.Contains("--federates 127.0.0.1", (await Bench.RunAsync(2, "run", Surge)).Errors);
        Child run = Bench.Start(
            "run",
            Surge,
            "--name",
            "surge",
            "--federates",
            "127.0.0.1:0",
            "--config",
            "hasty.conf"
        );
        string address = await AddressAsync(run, "driver");
        string granted;
        Assert.Contains(
            "'401'",
            (await Assert.ThrowsAsync<WebSocketException>(() => ConnectAsync(address, "wrong"))).Message
        );
        using (ClientWebSocket socket = await ConnectAsync(address, Bench.Token))
        {
            Assert.Contains("cannot be read", await AskAsync(socket, "{\"op\":"));
            Assert.Contains("must join first", await AskAsync(socket, Step));
            await AskAsync(socket, Join);
            Assert.Contains(
                "is not a Job, which has { created, priority, size }",
                await AskAsync(socket, """{"op":"next","send":[{"payload":{"craeted":1}}]}""")
            );
            granted = await AskAsync(socket, Step);
        }

        Assert.Contains(
            "The federate driver vanished at time 50, so the run pauses.",
            (await run.ExitAsync(130)).Errors
        );
        JsonNode status = await Bench.JsonAsync("status", "surge");
        Assert.Equal(
            ("paused", "vanished", 51),
            ((string)status["status"]!, (string)status["federates"]![0]!["status"]!, (double)status["checkpointGvt"]!)
        );

        run = Bench.Start("resume", "surge", "--federates", "127.0.0.1:0", "--json");
        using (ClientWebSocket socket = await ConnectAsync(await AddressAsync(run, "driver"), Bench.Token))
        {
            await AskAsync(socket, Join);
            Assert.Contains("differs from this request", await AskAsync(socket, """{"op":"advance","time":40}"""));
            Assert.Equal(granted, await AskAsync(socket, Step));
            JsonNode last = JsonNode.Parse(await AskAsync(socket, """{"op":"advance","time":200}"""))!;
            JsonNode statistics = (await run.ExitAsync(0)).Json["statistics"]!;
            int delivered = last["events"]!.AsArray().Count + JsonNode.Parse(granted)!["events"]!.AsArray().Count;
            Assert.Equal(2, (int)statistics["driver.sent"]!["count"]!);
            Assert.Equal(delivered, (int)statistics["driver.received"]!["count"]!);
        }
    }

    private static async Task<string> AddressAsync(Child run, string federate)
    {
        await run.SaysAsync("/federates/NAME");
        return Address().Match(run.Errors).Value + federate;
    }

    private static async Task<ClientWebSocket> ConnectAsync(string address, string token)
    {
        var socket = new ClientWebSocket { Options = { Proxy = null } };
        socket.Options.SetRequestHeader("Authorization", $"Bearer {token}");
        await socket.ConnectAsync(new Uri(address), default);
        return socket;
    }

    private static async Task<string> AskAsync(ClientWebSocket socket, string request)
    {
        await socket.SendAsync(Encoding.UTF8.GetBytes(request), WebSocketMessageType.Text, endOfMessage: true, default);
        return (await SocketLine.ReceiveAsync(socket, int.MaxValue, default).WaitAsync(Wait.Limit))!;
    }

    [GeneratedRegex(@"ws://\S+/federates/")]
    private static partial Regex Address();
}
