using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Warpline.Drills.Rig;
using Xunit.Abstractions;
using YamlDotNet.Serialization;
using YamlDotNet.Serialization.NamingConventions;

namespace Warpline.Tests.Cluster;

/// <summary>
/// Runs the commands, environment, volumes and health checks of docker-compose.yml, with a namespace for each
/// container.
/// </summary>
public sealed partial class ComposeTests(ITestOutputHelper output) : ProcessTests(output)
{
    private readonly Dictionary<string, Service> services = new DeserializerBuilder()
        .WithNamingConvention(UnderscoredNamingConvention.Instance)
        .IgnoreUnmatchedProperties()
        .Build()
        .Deserialize<ComposeFile>(File.ReadAllText(Repository.PathOf("docker-compose.yml")))
        .Services;

    [Fact]
    public void No_secret_has_a_default()
    {
        string[] secrets =
        [
            .. services
                .Values.SelectMany(service => service.Environment)
                .Where(variable => Secret().IsMatch(variable.Key))
                .Select(variable => variable.Value),
        ];
        Assert.NotEmpty(secrets);
        Assert.All(secrets, value => Assert.Matches(Required(), value));
    }

    [SkippableFact]
    public async Task The_services_become_healthy_and_carry_a_run_while_they_are_scaled()
    {
        Stores.Need(StoreKind.Postgres);
        using Network network = await NetworkAsync();

        Dictionary<string, string> secrets = new()
        {
            ["WARPLINE_TOKEN"] = Bench.Token,
            ["POSTGRES_PASSWORD"] = "a $ecret with @/:% in it",
        };
        Bench.Variables["WARPLINE_TOKEN"] = null;

        Host database = await ContainerAsync("postgres");
        Dictionary<string, string> settings = EnvironmentOf("postgres");
        await using Postgres server = await new Postgres
        {
            Host = database,
            Address = database.Address,
            Port = 5432,
            User = "postgres",
            Password = settings["POSTGRES_PASSWORD"],
            Database = "scratch",
        }.CreateAsync();
        string script = services["postgres"]
            .Volumes.Single(volume => volume.Contains("initdb.d", StringComparison.Ordinal));
        await server.InitialiseAsync(Repository.PathOf(script.Split(':')[0]));
        await HealthyAsync("postgres", database);
        await Start("certs", await ContainerAsync("certs")).ExitAsync(0);
        Child first = await NodeAsync();

        Host client = await ContainerAsync("client");
        string[] model = Endurance.Model(Bench);
        string[] cluster = services["client"].Command[^2..];
        Assert.Contains("no runs", (await Start("client", client).ExitAsync(0)).Output, StringComparison.Ordinal);
        Assert.Equal(["ca.pem", "node.key", "node.pem"], CertificatesOf("node"));
        Assert.Equal(["ca.pem"], CertificatesOf("client"));
        Assert.Equal(
            1,
            await server.NumberAsync(
                "SELECT COUNT(*) FROM pg_stat_activity JOIN pg_roles ON usename = rolname WHERE "
                    + "client_addr IS NOT NULL AND NOT rolsuper"
            )
        );
        Assert.Equal(
            0,
            await server.NumberAsync("SELECT COUNT(*) FROM pg_authid WHERE rolsuper AND rolpassword IS NOT NULL")
        );
        await ClientAsync(["run", .. model, "--name", "run", "--detach", .. Endurance.Paced]);
        Child second = await NodeAsync();
        await OnNodesAsync(2);
        second.Send(UnixSignal.Terminate);
        await second.ExitAsync(0);
        await OnNodesAsync(1);
        await ClientAsync(
            "resume",
            "run",
            "--until",
            Endurance.JustAfter(await ClientAsync("pause", "run")),
            "--out",
            "out"
        );
        await Endurance.CheckAsync(Bench, model, "out");
        Assert.All(secrets.Values, secret =>
            Assert.DoesNotContain(secret, first.Errors + second.Errors, StringComparison.Ordinal)
        );

        async Task<Host> ContainerAsync(string service)
        {
            Host host = await network.AddAsync();
            File.AppendAllText(
                Bench.PathOf("hosts"),
                $"{host.Address} {service}\n{(service == "postgres" ? "127.0.0.1 localhost\n" : "")}"
            );
            await host.ShellAsync($"mount --bind {Bench.PathOf("hosts")} /etc/hosts");
            await host.ShellAsync("mount -t tmpfs none /srv");
            foreach (string[] volume in VolumesOf(service))
            {
                Directory.CreateDirectory(Bench.PathOf($"srv/{volume[0]}"));
                await host.ShellAsync(
                    $"mkdir -p {volume[1]}; mount --bind -o "
                        + $"{volume.ElementAtOrDefault(2) ?? "rw"} {Bench.PathOf($"srv/{volume[0]}")} {volume[1]}"
                );
            }

            return host;
        }

        IEnumerable<string[]> VolumesOf(string service) =>
            services[service]
                .Volumes.Select(text => text.Split(':'))
                .Where(volume => volume[1].StartsWith("/srv/", StringComparison.Ordinal));

        IEnumerable<string?> CertificatesOf(string service) =>
            VolumesOf(service)
                .SelectMany(volume => Directory.GetFiles(Bench.PathOf($"srv/{volume[0]}")))
                .Select(Path.GetFileName)
                .Order();

        async Task<Child> NodeAsync()
        {
            Host host = await ContainerAsync("node");
            Child node = Start("node", host);
            await HealthyAsync("node", host);
            return node;
        }

        Dictionary<string, string> EnvironmentOf(string service) =>
            services[service]
                .Environment.ToDictionary(
                    variable => variable.Key,
                    variable => Required().Replace(variable.Value, match => secrets[match.Groups[1].Value])
                );

        Child Start(string service, Host host, string[]? command = null) =>
            Bench.Launch([
                .. host.Enter,
                "env",
                .. EnvironmentOf(service).Select(variable => $"{variable.Key}={variable.Value}"),
                Bench.Tool,
                .. command ?? services[service].Command,
            ]);

        Task HealthyAsync(string service, Host host) => Wait.UntilAsync($"{service} to be healthy", async () =>
            {
                string[] check = services[service].Healthcheck.Test[1..];
                Child checker = await Bench.Launch([.. host.Enter, .. check]).ExitAsync();
                return checker.ExitCode == 0;
            });

        async Task<JsonNode> ClientAsync(params string[] command) =>
            (await Start("client", client, [.. command, .. cluster, "--json"]).ExitAsync(0)).Json;

        Task OnNodesAsync(int count) =>
            Wait.UntilAsync($"the run to be on {count} nodes", async () =>
                (await ClientAsync("status", "run"))["nodes"]!.AsArray().Count == count
            );
    }

    [GeneratedRegex(@"^\$\{(\w+):\?[^}]+\}$")]
    private static partial Regex Required();

    [GeneratedRegex("TOKEN|PASSWORD")]
    private static partial Regex Secret();

    private sealed class ComposeFile
    {
        public Dictionary<string, Service> Services { get; set; } = [];
    }

    private sealed class Service
    {
        public string[] Command { get; set; } = [];

        public Dictionary<string, string> Environment { get; set; } = [];

        public string[] Volumes { get; set; } = [];

        public Check Healthcheck { get; set; } = new();
    }

    private sealed class Check
    {
        public string[] Test { get; set; } = [];
    }
}
