using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using System.Text.Json.Nodes;
using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Configuration;
using Akka.Remote.Transport.DotNetty;
using Warpline.Bundles;
using Warpline.Cli.Http;
using Warpline.Cli.Security;
using Warpline.Drills.Rig;
using Warpline.Messaging;
using Warpline.Storage;
using Xunit.Abstractions;

namespace Warpline.Tests.Cluster;

public sealed class SecurityTests(Stores stores, ITestOutputHelper output) : ProcessTests(output), IClassFixture<Stores>
{
    [SkippableFact]
    public async Task A_node_with_no_certificate_or_a_foreign_one_gets_nowhere()
    {
        await Task.WhenAll(Bench.RunAsync(0, "certs"), Bench.RunAsync(0, "certs", "--out", "foreign"));
        Assert.All(["certs/ca.key", "certs/node.key"], key => Assert.True(IsPrivate(Bench.PathOf(key))));
        string store = await stores.NewAsync(Postgres.Binaries is null ? StoreKind.Sqlite : StoreKind.Postgres);

        // The intruders share the store, so the lease must stay with the cluster however busy the machine is.
        string[] config = Patient(
            Bench,
            "warpline.cluster.lease-time = 120s\nakka.remote.dot-netty.tcp.connection-timeout = 120s"
        );
        using var fleet = new Fleet(Bench, store) { Options = ["--certs", "certs", .. config] };
        fleet.Handler.SslOptions.CertificateChainPolicy = new Certificates(Bench.PathOf("certs")).Policy();
        Node first = (await fleet.GrowAsync(2))[0];

        Database database = await Database.OpenAsync(StoreAddress.Parse(store));
        string address = first.Command.SkipWhile(word => word != "--bind").ElementAt(1);
        string actor = $"akka.ssl.tcp://warpline-{database.Id}-main@{address}/user/node";
        X509Certificate2 own = new Certificates(Bench.PathOf("certs")).Node;
        Assert.True(await ReachesAsync(actor, own, shown: true));
        Assert.False(await ReachesAsync(actor, own, shown: false));
        Assert.False(await ReachesAsync(actor, new Certificates(Bench.PathOf("foreign")).Node, shown: true));

        string[][] wrongCertificates =
        [
            [],
            ["--certs", "foreign"],
        ];
        Child[] intruders =
        [
            .. wrongCertificates.Select(certs =>
                Bench.Start(["node", "--store", store, "--http", "127.0.0.1:0", .. certs])
            ),
        ];
        foreach (Child intruder in intruders)
        {
            await intruder.SaysAsync("have not let this one join");
            Assert.DoesNotContain("is up at", intruder.Errors, StringComparison.Ordinal);
            intruder.Send(UnixSignal.Terminate);
            await intruder.ExitAsync(0);
        }

        Assert.Equal(2, (await fleet.MembersAsync(first)).Length);
        JsonNode result = (await fleet.Client("run", "phold", "--until", "2", "--certs", "certs").ExitAsync(0)).Json;
        Assert.Equal(2, (int)result["execution"]!["nodes"]!);
        Assert.Contains("could be trusted", (await fleet.Client("runs").ExitAsync(3)).Errors, StringComparison.Ordinal);
        await Bench.RunAsync(3, "runs", "--cluster", first.Url.Replace("https", "http", StringComparison.Ordinal));

        string said =
            string.Concat(fleet.Working.Select(node => node.Process.Errors + node.Process.Output))
            + result.ToJsonString()
            + (await Bench.RunAsync(2, "status", "nobody", "--store", store)).Errors;
        Assert.DoesNotContain(Bench.Token, said, StringComparison.Ordinal);
        if (Postgres.Binaries is not null)
        {
            Assert.DoesNotContain(new Uri(store).UserInfo.Split(':')[1], said, StringComparison.Ordinal);
        }
    }

    [SkippableFact]
    public async Task The_first_node_makes_a_private_token_without_which_only_the_health_check_answers()
    {
        Bench.Variables["WARPLINE_TOKEN"] = null;
        using var fleet = new Fleet(Bench, "store.db");
        Node node = await fleet.StartAsync();
        string file = Bench.PathOf("config/warpline/token");
        Assert.True(IsPrivate(file));
        await fleet.Client("runs").ExitAsync(0);
        Assert.DoesNotContain(File.ReadAllText(file).Trim(), node.Process.Errors, StringComparison.Ordinal);

        // The fleet's own client offers a wrong token.
        using var stranger = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        string[] routes =
        [
            "GET /",
            "GET /metrics",
            "GET /api/cluster",
            "GET /api/runs",
            "POST /api/runs",
            "GET /api/runs/a",
            "DELETE /api/runs/a",
            "GET /api/runs/a/result",
            "GET /api/runs/a/events",
            "GET /api/runs/a/output",
            "GET /api/runs/a/output/b",
            "POST /api/runs/a/pause",
            "POST /api/runs/a/resume",
            "POST /api/runs/a/cancel",
            "GET /healthz/more",
        ];
        foreach (HttpClient client in (HttpClient[])[stranger, fleet.Http])
        {
            foreach (string route in routes)
            {
                string[] methodAndPath = route.Split(' ');
                using var request = new HttpRequestMessage(
                    new HttpMethod(methodAndPath[0]),
                    node.Url + methodAndPath[1]
                );
                using HttpResponseMessage response = await client.SendAsync(request);
                Assert.Equal((route, HttpStatusCode.Unauthorized), (route, response.StatusCode));
            }
        }

        Bench.Variables["WARPLINE_TOKEN"] = "wrong";
        Assert.Contains(
            "refused the token",
            (await fleet.Client("run", "mm1").ExitAsync(3)).Errors,
            StringComparison.Ordinal
        );
        Assert.Empty((await Bench.JsonAsync("runs", "--store", "store.db"))["runs"]!.AsArray());
    }

    [SkippableFact]
    public async Task With_no_certificates_only_the_token_opens_a_nodes_remoting_and_lanes()
    {
        int lanePort = Ports.Take();
        using var fleet = new Fleet(Bench, "store.db")
        {
            Options = Patient(Bench, $"warpline.lanes.port = {lanePort}"),
        };
        Node node = await fleet.StartAsync();
        string storeId = (await Database.OpenAsync(StoreAddress.Parse(Bench.PathOf("store.db")))).Id;
        string system = $"warpline-{storeId}-main@{node.Command.SkipWhile(word => word != "--bind").ElementAt(1)}";
        var member = NodeCredentials.FromToken(Bench.Token, storeId);
        var stranger = NodeCredentials.FromToken("a guess", storeId);

        string actor = $"akka.ssl.tcp://{system}/user/node";
        Assert.True(await ReachesAsync(actor, member.Remoting.Certificate, shown: true));
        Assert.False(await ReachesAsync(actor, stranger.Remoting.Certificate, shown: true));
        Assert.False(await ReachesAsync(actor, stranger.Remoting.Certificate, shown: false));
        Assert.False(await ReachesAsync($"akka.tcp://{system}/user/node", certificate: null, shown: false));
        await OpenLaneAsync(member);
        await Assert.ThrowsAnyAsync<IOException>(() => OpenLaneAsync(stranger));
        await fleet.Client("run", "mm1").ExitAsync(0);

        async Task OpenLaneAsync(NodeCredentials credentials)
        {
            using var caller = new TcpClient();
            await caller.ConnectAsync(IPAddress.Loopback, lanePort);
            await credentials.Lanes.CallAsync(
                caller.GetStream(),
                Address.Parse($"akka.ssl.tcp://{system}"),
                lanePort,
                LanePurpose.Messages,
                CancellationToken.None
            );
        }
    }

    [SkippableFact]
    public async Task Nodes_with_lanes_off_open_no_port_for_them_and_still_share_a_run()
    {
        using Network network = await NetworkAsync();
        using var fleet = new Fleet(Bench, "store.db", network)
        {
            Options = Patient(Bench, "warpline.lanes.port = off"),
        };
        Node node = (await fleet.GrowAsync(2))[0];

        Child run = await fleet.Client("run", "phold", "--until", "2").ExitAsync(0);

        Answers.Compare(await Bench.JsonAsync("run", "phold", "--until", "2"), run.Json);
        Assert.Equal(2, (int)run.Json["execution"]!["nodes"]!);
        Assert.Equal(2, (await ListeningAsync(node.Host!)).Length);
    }

    [SkippableFact]
    public async Task An_upload_is_limited_in_size_and_writes_no_file()
    {
        using var fleet = new Fleet(Bench, "store.db") { Options = Patient(Bench, "warpline.http.max-upload = 2MiB") };
        Node node = await fleet.StartAsync();
        File.WriteAllText(Bench.PathOf("large.bench"), Endurance.Netlist + new string('\n', 3 << 20));
        Assert.Contains(
            "over this node's limit",
            (await fleet.Client("run", "logic", "--set", "netlist=large.bench").ExitAsync(2)).Errors,
            StringComparison.Ordinal
        );

        using var client = new ClusterClient([new Uri(node.Url)], Bench.Token, null);
        var runs = new RemoteRuns(client);
        Bundle bundle = Actors.InProcessCluster.Circuit(new ExecutionOptions(), until: 10);
        StoredFile code = bundle.Spec.Assemblies[0];
        string[] before = Files();
        await runs.SubmitAsync(
            "paths",
            bundle with
            {
                Spec = bundle.Spec with
                {
                    Assemblies = [code with { Name = "tmp/../escaped" }],
                    Inputs = [bundle.Spec.Inputs[0] with { Name = Bench.PathOf("escaped.bench") }],
                },
            }
        );
        await fleet.UntilAsync("paths", "its refusal", state => state.Status == "failed");
        Assert.Equal(before, Files());

        await runs.SubmitAsync("after", bundle);
        await fleet.UntilAsync("after", "its end", state => state.Status == "finished");

        string[] Files() => [.. Directory.GetFiles(Bench.Folder, "*", SearchOption.AllDirectories).Order()];
    }

    /// <summary>In a namespace, so that a node that failed to refuse would be open to nothing.</summary>
    [SkippableFact]
    public async Task A_node_does_not_listen_beyond_loopback_without_TLS()
    {
        using Network network = await NetworkAsync();
        Host host = await network.AddAsync();
        string[][] exposed =
        [
            ["--bind", "0.0.0.0:7700"],
            ["--http", $"{host.Address}:7780"],
        ];
        foreach (string[] option in exposed)
        {
            Assert.Contains(
                "--insecure",
                (await Bench.Launch([.. host.Enter, Bench.Tool, "node", .. option]).ExitAsync(2)).Errors,
                StringComparison.Ordinal
            );
        }

        Child plain = Bench.Launch([.. host.Enter, Bench.Tool, "node"]);
        await plain.SaysAsync("is up at");
        string[] listening = await ListeningAsync(host);

        // Remoting, the lanes and the API.
        Assert.Equal(3, listening.Length);
        Assert.All(listening, socket => Assert.Contains("127.0.0.1", socket, StringComparison.Ordinal));
    }

    private static bool IsPrivate(string file) =>
        OperatingSystem.IsLinux() && File.GetUnixFileMode(file) == (UnixFileMode.UserRead | UnixFileMode.UserWrite);

    /// <summary>
    /// Whether an actor system that would trust anyone reaches a node's actor, so that only the node's own check can
    /// stop it.
    /// </summary>
    private static async Task<bool> ReachesAsync(string actor, X509Certificate2? certificate, bool shown)
    {
        // A caller with no TLS gets no answer, and can only give up.
        string patience = certificate is null ? "5s" : "120s";
        Config config = ConfigurationFactory.ParseString(
            $$"""
            akka.actor.provider = remote
            akka.remote.dot-netty.tcp { hostname = 127.0.0.1, port = 0, connection-timeout = {{patience}} }
            akka.remote.dot-netty.tcp.enable-ssl = {{(certificate is null ? "off" : "on")}}
            """
        );
        ActorSystemSetup setup = ActorSystemSetup.Create(
            BootstrapSetup.Create().WithConfig(config.WithFallback(Settings.Embedded))
        );
        if (certificate is not null)
        {
            setup = setup.And(
                new DotNettySslSetup(
                    certificate,
                    suppressValidation: true,
                    requireMutualAuthentication: shown,
                    (_, _, _, _, _) => true
                )
            );
        }

        using var caller = ActorSystem.Create("caller", setup);
        ActorIdentity identity = await caller.ActorSelection(actor).Ask<ActorIdentity>(new Identify(1), Wait.Limit);
        return identity.Subject is not null;
    }

    private async Task<string[]> ListeningAsync(Host host)
    {
        Child sockets = await Bench
            .Launch([.. host.Enter, "ss", "--listening", "--tcp", "--numeric", "--no-header"])
            .ExitAsync(0);
        return sockets.Output.Split('\n', StringSplitOptions.RemoveEmptyEntries);
    }
}
