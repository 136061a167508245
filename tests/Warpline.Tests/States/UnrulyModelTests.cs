using System.Text.Json.Nodes;
using Warpline.Drills.Rig;
using Xunit.Abstractions;

namespace Warpline.Tests.States;

/// <summary>The tool, on models whose handlers loop, hang, exhaust the memory or depend on their process.</summary>
public sealed class UnrulyModelTests(ITestOutputHelper output) : ProcessTests(output)
{
    private const string Source = """
        using System.Runtime.CompilerServices;

        // Each delivery precedes its pick in simulated time, and follows it in real time.
        public partial class Supplier : Component
        {
            [Outport] private partial Outport<int> Out { get; }
            protected override void Start() => DeliverTimer.Set(0.5);
            [Timer] void Deliver() { Thread.Sleep(20); Out.Send(1); DeliverTimer.Set(1); }
        }

        public partial class Picker(string how) : Component
        {
            readonly int[] stock = [0];
            object? kept;
            protected override void Start() => PickTimer.Set(1);
            [Inport] void Fill(int n) => stock[0] += n;
            [Timer] void Pick()
            {
                if (how == "loop") while (stock[0] == 0) { }
                if (how == "recurse") Descend();
                if (how == "allocate" && stock[0] == 0) kept = new long[int.MaxValue];
                if (how == "hang" && Now == 3) while (stock[0] >= 0) { }
                if (how == "sleep" && Now == 3) Thread.Sleep(Timeout.Infinite);
                if (how == "open") kept = Now < 10 ? kept ?? new StringWriter() : null;
                if (how == "late") kept = Helper.Twice(stock[0]);
                if (how == "hash") kept = (1, Now).GetHashCode();
                stock[0]--;
                PickTimer.Set(1);
            }

            int Descend() { RuntimeHelpers.EnsureSufficientExecutionStack(); return stock[0] > 0 ? 0 : 1 + Descend(); }
        }

        public class Shop : Model
        {
            [Parameter("what the picker does")] public string How { get; init; } = "";
            public override void Build(ModelBuilder model)
            {
                model.Connect(model.Add("supplier", () => new Supplier()).Out, model.Add("picker", () => new Picker(How)).Fill);
                model.Until = 20;
            }
        }
        """;

    private static readonly byte[] Helpers = Compiler.Build(
        "Helpers",
        "public static class Helper { public static int Twice(int n) => 2 * n; }"
    );
    private static readonly byte[] Shop = Compiler.Build("Shop", Source, Helpers);

    [SkippableTheory]
    [InlineData("loop", "--lps", "did not return")]
    [InlineData("loop", "--nodes", "did not return")]
    [InlineData("allocate", "--lps", "ran out of memory")]
    [InlineData("recurse", "--lps", "picker")]
    public async Task A_state_that_never_commits_does_not_harm_the_run(string how, string where, string warning)
    {
        JsonNode expected = await Bench.JsonAsync(Run(how, "--protocol", "sequential"));
        Child run = await Bench.RunAsync(
            0,
            Run(how, where, "2", "--json", "--protocol", "timewarp", "--tune", "window=100")
        );
        Assert.Equal((string?)expected["fingerprint"], (string?)run.Json["fingerprint"]);
        Assert.Contains(warning, run.Errors);
        Assert.Contains("runs the group 'picker' conservatively", run.Errors);
    }

    [SkippableTheory]
    [InlineData("hang", "timewarp", 2)]
    [InlineData("sleep", "sequential", 15)]
    public async Task A_handler_that_hangs_is_named_and_one_signal_ends_the_run(string how, string protocol, int signal)
    {
        File.WriteAllText(
            Bench.PathOf("soon.conf"),
            "warpline.lp { name-handler-after = 1s, speculative-handler-limit = 500ms }"
        );
        Child run = Bench.Start(Run(how, "--protocol", protocol, "--config", "soon.conf", "--json"));
        await run.SaysAsync("The handler picker.Pick at time 3 has run for over 1 s.");
        run.Send((UnixSignal)signal);
        await run.ExitAsync();
        Assert.Equal("paused", (string?)run.Json["status"]);
    }

    [SkippableFact]
    public async Task A_checkpoint_that_cannot_be_taken_is_left_out_and_the_run_goes_on()
    {
        JsonNode expected = await Bench.JsonAsync(Run("open", "--protocol", "sequential"));
        Child first = await Bench.RunAsync(0, Run("open", "--name", "kept", "--until", "5"));
        Assert.Contains("There is no checkpoint at time 5, since Picker.kept cannot be stored", first.Errors);
        JsonNode resumed = await Bench.JsonAsync("resume", "kept", "--until", "20");
        Assert.Equal((string?)expected["fingerprint"], (string?)resumed["fingerprint"]);
    }

    [SkippableFact]
    public async Task Code_that_is_first_needed_after_a_resume_still_loads()
    {
        JsonNode expected = await Bench.JsonAsync(Run("late"));
        await Bench.RunAsync(0, Run("late", "--name", "kept", "--until", "5"));
        File.Delete(Bench.PathOf("Helpers.dll"));

        // Collections come often, so a load context that nothing refers to would be gone at once.
        Bench.Variables["DOTNET_GCgen0size"] = "10000";
        JsonNode resumed = await Bench.JsonAsync("resume", "kept", "--until", "20");
        Assert.Equal((string?)expected["fingerprint"], (string?)resumed["fingerprint"]);
    }

    [SkippableFact]
    public async Task The_check_finds_a_hash_code_in_a_second_process()
    {
        Child check = await Bench.RunAsync(1, ["check", .. Run("hash", "--until", "2", "--json")[1..]]);
        Assert.Equal(
            ("second-process", "kept"),
            ((string?)check.Json["fault"]!["stage"], (string?)check.Json["fault"]!["field"])
        );
        await Bench.RunAsync(0, ["check", .. Run("late", "--until", "2")[1..]]);
    }

    private string[] Run(string how, params string[] options)
    {
        File.WriteAllBytes(Bench.PathOf("Helpers.dll"), Helpers);
        File.WriteAllBytes(Bench.PathOf("Shop.dll"), Shop);
        return ["run", "Shop.dll", "--set", $"how={how}", .. options];
    }
}
