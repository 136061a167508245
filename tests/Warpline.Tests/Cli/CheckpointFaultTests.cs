using System.Text.Json.Nodes;
using Warpline.Drills.Rig;
using Warpline.Storage;
using Xunit.Abstractions;

namespace Warpline.Tests.Cli;

/// <summary>
/// A checkpoint goes wrong. The run falls back to the one before, says so, and ends with the sequential run's answer.
/// </summary>
public sealed class CheckpointFaultTests(Stores stores, ITestOutputHelper output)
    : ProcessTests(output),
        IClassFixture<Stores>
{
    [SkippableTheory]
    [MemberData(nameof(Stores.Kinds), MemberType = typeof(Stores))]
    public async Task A_kill_in_the_middle_of_a_checkpoint_and_then_a_damaged_one(StoreKind kind)
    {
        string address = await stores.NewAsync(kind);
        Bench.Variables["WARPLINE_STORE"] = address;
        await using var store = new Store(StoreAddress.Parse(address));
        Database database = await store.DatabaseAsync();
        string[] model =
        [
            "phold",
            "--set",
            "components=96",
            "--set",
            "state-bytes=262144",
            "--set",
            "population=1",
            "--set",
            "work=20000",
        ];
        Child run = Bench.Start(["run", .. model, "--until", "1e9", "--name", "run", "--checkpoint-every", "100ms"]);

        // The process is suspended and the store is read again, so that what is seen there is what the kill leaves.
        bool caught = false;
        while (!caught)
        {
            await WaitUntilHalfWrittenAsync();
            run.Send(UnixSignal.Stop);
            await run.IsStoppedAsync();
            caught = await IsHalfWrittenAsync();
            run.Send(caught ? UnixSignal.Kill : UnixSignal.Continue);
        }

        await run.ExitAsync();
        JsonNode status = await Bench.JsonAsync("status", "run");
        Child first = await Bench.RunAsync(
            0,
            "resume",
            "run",
            "--until",
            Endurance.JustAfter(status),
            "--checkpoint-every",
            "off",
            "--out",
            "first"
        );
        Assert.Contains(
            "was never completed, so the run fell back to the one before",
            first.Errors,
            StringComparison.Ordinal
        );
        await Endurance.CheckAsync(Bench, model, "first");

        RunTable table = await store.RunsAsync();
        string newest = (await table.FindAsync("run"))!.Checkpoints[0].Id;
        await database.ExecuteAsync(
            "UPDATE warpline_snapshots SET snapshot = substr(snapshot, 1, 100) WHERE persistence_id = @0 "
                + "AND sequence_number = 3",
            newest
        );
        Child second = await Bench.RunAsync(0, "resume", "run", "--out", "second");
        Assert.Contains(
            $"fails its checksum. Falling back to the one before, at time {(double)status["checkpointGvt"]!:G6}",
            second.Errors,
            StringComparison.Ordinal
        );
        Answers.Compare(Bench.PathOf("first-sequential"), Bench.PathOf("second"));

        async Task WaitUntilHalfWrittenAsync()
        {
            long start = Environment.TickCount64;
            while (!await IsHalfWrittenAsync())
            {
                bool timedOut = Environment.TickCount64 - start > Wait.Limit.TotalMilliseconds;
                Assert.False(run.HasExited || timedOut, "No checkpoint was seen half written.");
                await Task.Delay(2);
            }
        }

        // Whether two whole checkpoints are followed by parts with no manifest. A manifest has the sequence number 0.
        async Task<bool> IsHalfWrittenAsync()
        {
            try
            {
                return await database.QueryAsync(
                    "SELECT MIN(sequence_number) FROM warpline_snapshots GROUP BY persistence_id ORDER BY MIN(created)",
                    row => row.GetInt64(0)
                )
                    is [0, 0, > 0];
            }
            catch (StoreException) when (kind == StoreKind.Sqlite)
            {
                // The process was suspended while it changed the index of SQLite's write-ahead log.
                return false;
            }
        }
    }

    [SkippableTheory]
    [MemberData(nameof(Stores.Kinds), MemberType = typeof(Stores))]
    public async Task A_full_disk(StoreKind kind)
    {
        Stores.Need(kind);
        using Network network = await NetworkAsync();
        Host host = await network.AddAsync();
        DirectoryInfo disk = Directory.CreateTempSubdirectory("warpline-disk-");
        try
        {
            await host.ShellAsync($"mount -t tmpfs -o size=1g none {disk}");
            await using Postgres? server =
                kind == StoreKind.Postgres ? await new Postgres { Host = host }.CreateAsync() : null;
            if (server is not null)
            {
                await host.ShellAsync($"chown postgres {disk}");
                await server.ExecuteAsync($"CREATE TABLESPACE small LOCATION '{disk}'");
                await server.ExecuteAsync($"ALTER DATABASE {server.Database} SET default_tablespace = small");
            }

            Bench.Variables["WARPLINE_STORE"] = server?.Url ?? $"{disk}/store.db";
            string[] model = Endurance.Model(Bench);
            Child run = Tool(["run", .. model, "--name", "run", "--checkpoint-every", "300ms"]);
            await Wait.UntilAsync("a checkpoint", async () =>
                (await Tool("status", "run").ExitAsync()).Json["checkpointGvt"] is not null
            );

            // Shrinking the disk to what it holds fills it. That is refused if it has grown meanwhile.
            await host.ShellAsync(
                $"until mount -o remount,size=$(df --output=used -k {disk} | tail -1 | tr -d ' ')k {disk}; do :; done"
            );
            await run.SaysAsync("The run goes on, and would fall back to the one before");
            run.Send(UnixSignal.Kill);
            await run.ExitAsync();

            await host.ShellAsync($"mount -o remount,size=1g {disk}");
            JsonNode status = (await Tool("status", "run").ExitAsync(0)).Json;
            Child resumed = await Tool("resume", "run", "--until", Endurance.JustAfter(status), "--out", "out")
                .ExitAsync(0);
            Assert.Contains("Recovered from the checkpoint at time", resumed.Errors, StringComparison.Ordinal);
            await Endurance.CheckAsync(Bench, model, "out");
        }
        finally
        {
            disk.Delete();
        }

        Child Tool(params string[] arguments) => Bench.Launch([.. host.Enter, Bench.Tool, .. arguments, "--json"]);
    }
}
