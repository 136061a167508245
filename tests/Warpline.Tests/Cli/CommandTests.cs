using System.Text.Json.Nodes;
using Warpline.Drills.Rig;
using Xunit.Abstractions;

namespace Warpline.Tests.Cli;

public sealed class CommandTests(Stores stores, ITestOutputHelper output) : ProcessTests(output), IClassFixture<Stores>
{
    [SkippableTheory]
    [InlineData(2, "rnu mm1", "Did you mean 'run'")]
    [InlineData(2, "run mm2", "Did you mean 'mm1'")]
    [InlineData(2, "run mm1 --untill 3", "Did you mean '--until'")]
    [InlineData(2, "run mm1 --set arival-mean=2", "arrival-mean")]
    [InlineData(2, "run mm1 --lps 0", "--lps must be at least 1")]
    [InlineData(2, "run mm1 --checkpoint-every 30", "a time with its unit")]
    [InlineData(2, "run mm1 --detach", "--detach needs --cluster")]
    [InlineData(2, "run mm1 --name a/b", "A run's name")]
    [InlineData(2, "run mm1 --nodes 1000", "--nodes must be at most")]
    [InlineData(2, "run logic --set netlist=missing.bench", "There is no file missing.bench")]
    [InlineData(2, "run mm1 --config wrong.conf", "wrong.conf: There is no setting 'warpline.runs'")]
    [InlineData(2, "node --bind 7700", "--bind takes HOST:PORT")]
    [InlineData(2, "node --certs nowhere", "'warpline certs'")]
    [InlineData(2, "runs --store mysql://127.0.0.1/runs", "--store takes a file")]
    [InlineData(1, "run phold --tune memory=64kB", "memory budget")]
    [InlineData(3, "resume nobody", "There is no store at warpline.db")]
    [InlineData(3, "runs --store wrong.conf", "not a database")]
    [InlineData(3, "run mm1 --name a --store nowhere/store.db", "its folder does not exist")]
    [InlineData(3, "runs --store postgres://me:hunter2@127.0.0.1:CLOSED/runs", "The store postgres://me@127.0.0.1")]
    [InlineData(3, "runs --cluster http://127.0.0.1:CLOSED", "cannot be reached")]
    public async Task A_failure_has_its_exit_code_a_plain_message_and_one_JSON_document(
        int code,
        string command,
        string message
    )
    {
        File.WriteAllText(Bench.PathOf("wrong.conf"), "warpline.runs.checkpoint-every = 1s\n");
        string withClosedPort = command.Replace("CLOSED", $"{Ports.Take()}", StringComparison.Ordinal);
        Child failed = await Bench.RunAsync(code, [.. withClosedPort.Split(' '), "--json"]);
        Assert.Contains(message, failed.Errors, StringComparison.Ordinal);
        Assert.Contains(message, (string)failed.Json["error"]!["message"]!, StringComparison.Ordinal);
        Assert.DoesNotMatch(@"\n\s+at |hunter2", failed.Errors);
    }

    [SkippableFact]
    public async Task A_short_run_prints_its_result_and_leaves_nothing_behind()
    {
        Child run = await Bench.RunAsync(0, "run", "mm1", "--until", "1000", "--json");
        RunResult expected = Runs.Sequential(new Warpline.Models.Mm1(), until: 1000);
        Assert.Equal(
            ("finished", expected.Events, expected.Fingerprint),
            ((string)run.Json["status"]!, (long)run.Json["events"]!, (string)run.Json["fingerprint"]!)
        );
        const string Promised =
            "protocol lps nodes seconds eventsPerSecond processed rolledBack antiMessages nullMessages "
            + "stragglers gvtRounds supersteps checkpoints recoveries epochs";
        HashSet<string> fields = [.. run.Json["execution"]!.AsObject().Select(field => field.Key)];
        Assert.Subset(fields, Promised.Split(' ').ToHashSet());
        Assert.Empty(run.Errors);
        Assert.Contains(
            expected.Fingerprint,
            (await Bench.RunAsync(0, "run", "mm1", "--until", "1000")).Output,
            StringComparison.Ordinal
        );
        Assert.Empty(Directory.GetFiles(Bench.Folder));
    }

    [SkippableTheory]
    [MemberData(nameof(Stores.Kinds), MemberType = typeof(Stores))]
    public async Task A_finished_run_that_has_a_name_can_be_extended_fetched_and_deleted(StoreKind kind)
    {
        Bench.Variables["WARPLINE_STORE"] = await stores.NewAsync(kind);
        const string Name = "Zoë's 100% run";
        string[] model = [.. Endurance.Model(Bench), "--warmup", "10", "--sample-every", "25"];
        await Bench.RunAsync(0, ["run", .. model, "--until", "100", "--name", Name]);
        Assert.Contains(
            "exists already",
            (await Bench.RunAsync(2, "run", "mm1", "--name", Name)).Errors,
            StringComparison.Ordinal
        );
        Assert.Contains(
            "has reached time 100",
            (await Bench.RunAsync(2, "resume", Name, "--until", "50")).Errors,
            StringComparison.Ordinal
        );

        await Bench.RunAsync(0, "resume", Name, "--until", "200", "--lps", "5");
        await Bench.RunAsync(0, "result", Name, "--out", "fetched");
        await Endurance.CheckAsync(Bench, model, "fetched");
        JsonNode listed = Assert.Single((await Bench.JsonAsync("runs"))["runs"]!.AsArray())!;
        Assert.Equal(
            (Name, "finished", 200),
            ((string)listed["run"]!, (string)listed["status"]!, (double)listed["checkpointGvt"]!)
        );

        await Bench.JsonAsync("delete", Name);
        Assert.Contains("There is no run", (await Bench.RunAsync(2, "status", Name)).Errors, StringComparison.Ordinal);
    }

    [SkippableTheory]
    [InlineData("state-bytes=100000", 2, "needs at least 10.0 GB")]
    [InlineData("population=100", 1, "% of starting components, so it needs about")]
    public async Task A_model_that_does_not_fit_is_told_what_it_needs(string size, int code, string need)
    {
        Bench.Variables["DOTNET_GCHeapHardLimit"] = "10000000";
        Child run = await Bench.RunAsync(code, "run", "phold", "--set", "components=100000", "--set", size);
        Assert.Contains(need, run.Errors);
        Assert.DoesNotContain("Exception", run.Errors);
    }

    [SkippableTheory]
    [InlineData("--lps", "3")]
    [InlineData("--nodes", "2")]
    public async Task Ctrl_C_checkpoints_and_prints_the_command_that_resumes(string option, string count)
    {
        string[] model = Endurance.Model(Bench);
        Child run = Bench.Start([
            "run",
            .. model,
            option,
            count,
            "--store",
            "my store.db",
            "--checkpoint-every",
            "500ms",
            "--json",
        ]);
        await WaitForCheckpointAsync("my store.db");
        run.Send(UnixSignal.Interrupt);
        await run.ExitAsync(130);
        JsonNode status = await Bench.JsonAsync("status", (string)run.Json["run"]!, "--store", "my store.db");
        Assert.Equal(
            ("paused", (double)run.Json["gvt"]!),
            ((string)status["status"]!, (double)status["checkpointGvt"]!)
        );

        string printed = run
            .Errors.Split('\n')
            .Single(line => line.Contains("warpline resume", StringComparison.Ordinal));
        Bench.Variables["PATH"] = $"{Path.GetDirectoryName(Bench.Tool)}:{Environment.GetEnvironmentVariable("PATH")}";
        await Bench
            .Launch("sh", "-c", $"{printed} --until {Endurance.JustAfter(status)} --protocol sequential --out resumed")
            .ExitAsync(0);
        Assert.Equal(0, Cluster.LossTests.Recoveries(await Endurance.CheckAsync(Bench, model, "resumed")));
    }

    [SkippableFact]
    public async Task Nodes_that_a_run_starts_give_the_same_answer_and_leave_nothing_behind()
    {
        string[] model = ["phold", "--set", "ties=true", "--set", "lookahead=0", "--set", "components=64"];
        Child run = await Bench.RunAsync(0, ["run", .. model, "--until", "5", "--nodes", "3", "--out", "nodes"]);
        JsonNode result = await Endurance.CheckAsync(Bench, model, "nodes");
        Assert.Equal(3, (int)result["execution"]!["nodes"]!);
        Assert.DoesNotContain("error", run.Errors, StringComparison.Ordinal);
        Assert.Empty(Directory.GetFiles(Bench.Folder, "*.db*", SearchOption.AllDirectories));
    }

    [SkippableFact]
    public async Task A_run_whose_own_nodes_all_stop_keeps_its_temporary_store_and_says_how_to_go_on()
    {
        Child run = Bench.Start("run", "phold", "--until", "1e9", "--nodes", "1", "--checkpoint-every", "200ms");
        string store = await Wait.ForAsync("a store", () =>
            Task.FromResult(
                Directory.GetFiles(Bench.PathOf("tmp"), "*.db", SearchOption.AllDirectories).SingleOrDefault()
            )
        );
        await WaitForCheckpointAsync(store);
        await Child.RunAsync("sh", "-c", $"kill -KILL {Path.GetFileName(Assert.Single(run.Children))}");
        Assert.Matches(
            $"Every node has stopped.*\n.*warpline resume phold-\\w+ --store {store}",
            (await run.ExitAsync(3)).Errors
        );
        JsonNode listing = await Bench.JsonAsync("runs", "--store", store);
        Assert.Equal("paused", (string?)listing["runs"]![0]!["status"]);
    }

    [SkippableFact]
    public async Task Nodes_that_a_run_starts_do_not_outlive_its_kill()
    {
        Child run = Bench.Start("run", "phold", "--until", "1e9", "--nodes", "2");
        string[] nodes = await Wait.ForAsync("two nodes", () =>
            Task.FromResult(run.Children is { Length: 2 } both ? both : null)
        );
        run.Send(UnixSignal.Kill);
        await Wait.UntilAsync("the nodes to exit", () => !nodes.Any(Child.IsAlive));
        Assert.Equal(128 + (int)UnixSignal.Kill, (await run.ExitAsync()).ExitCode);
    }

    private Task WaitForCheckpointAsync(string store) => Wait.UntilAsync("a checkpoint", async () =>
        {
            Child listing = await Bench.Start("runs", "--store", store, "--json").ExitAsync();
            return listing.Json["runs"] is JsonArray and [var run] && run!["checkpointGvt"] is not null;
        });
}
