using System.Text.Json.Nodes;
using Warpline.Cli.Targets;
using Warpline.Plans;
using Warpline.Runs;

namespace Warpline.Tests.Releases;

/// <summary>
/// The same model, parameters and seed must keep the result that a released version gave, to the bit.
/// </summary>
public sealed class ReleasedAnswerTests
{
    public static TheoryData<string> Cases => [.. ReleasedCase.All.Keys.Where(name => name != "pcs-wired")];

    [Fact]
    public void Every_model_of_the_release_is_still_bundled()
    {
        string[] released = ["cqn", "logic", "mm1", "pcs", "phold", "queueing", "udp"];
        Assert.Subset(Target.Bundled.Select(Model.NameOf).ToHashSet(), released.ToHashSet());
        Assert.Subset(ReleasedCase.All.Keys.ToHashSet(), released.ToHashSet());
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void A_run_gives_the_answer_of_the_release(string name)
    {
        ReleasedCase released = ReleasedCase.All[name];
        string location =
            released.Target.EndsWith(".dll", StringComparison.Ordinal)
                ? Repository.PathOf($"{ReleasedCase.Folder}/{released.Target}")
            : released.Target.Contains('/') ? Repository.PathOf(released.Target)
            : released.Target;
        Target target = Target.Find(location);
        IEnumerable<Setting> settings = released.Set.Select(pair => new Setting(
            pair.Key,
            pair.Value.Contains('/') ? Repository.PathOf(pair.Value) : pair.Value
        ));
        target = target with { Settings = [.. target.Settings, .. settings] };

        ModelPlan plan = target.Bind().Plan(target.Options with { Seed = released.Seed, Until = released.Until });
        AssertAnswer(released, SequentialRun.Run(plan));
    }

    [Fact]
    public void A_model_written_for_the_release_compiles_and_has_its_answer_under_every_protocol()
    {
        ReleasedCase released = ReleasedCase.All["workshop"];
        string source = File.ReadAllText(Repository.PathOf($"{ReleasedCase.Folder}/Workshop.cs"));
        Model model = Compiler.Load(Compiler.Build("Workshop", source));

        AssertAnswer(released, Runs.Sequential(model, released.Until));
        Runs.AssertOneAnswer(model, until: 30);
    }

    private static void AssertAnswer(ReleasedCase released, RunResult result)
    {
        var document = new JsonObject
        {
            ["events"] = result.Events,
            ["fingerprint"] = result.Fingerprint,
            ["statistics"] = ResultDocument.Of(result.Statistics),
        };
        ReleasedCase.AssertSame(released.Answer, document, file => result.Outputs[file]);
    }
}
