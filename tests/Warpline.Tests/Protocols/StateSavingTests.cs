using Warpline.Models;
using Warpline.Plans;
using Warpline.State;

namespace Warpline.Tests.Protocols;

public partial class StateSavingTests
{
    [Theory]
    [InlineData("auto")]
    [InlineData("copy")]
    [InlineData("periodic")]
    [InlineData("incremental")]
    [InlineData("reverse")]
    [InlineData("periodic,holder:copy")]
    public void Every_kind_gives_the_same_answer(string kind)
    {
        var model = new Phold
        {
            Components = 12,
            Population = 2,
            Lookahead = 0,
            StateBytes = 4096,
        };
        RunResult run = Runs.Seeded(
            model,
            Protocol.TimeWarp,
            until: 100,
            tuning: LookbackTests.Tune($"state={kind} window=5")
        );
        Runs.AssertSameAnswer(Runs.Sequential(model, 100), run);
        Assert.True(run.Execution.RolledBack > 100);
    }

    [Theory]
    [InlineData("copy")]
    [InlineData("periodic")]
    [InlineData("incremental")]
    public void No_state_is_saved_for_a_safe_event(string kind)
    {
        var model = Model.Create(m =>
        {
            var stages = m.AddGroup("stage", 8, _ => new Stage(1));
            var cues = m.AddGroup("cue", 8, _ => new Cue(Cue.Every(0.1, 10), delay: 1));
            m.Connect(cues.Out, i => stages[i].In, lookahead: 1);
            m.Connect(stages.Out, i => stages[(i + 1) % 8].In, lookahead: 1);
            m.Until = 50;
        });

        // With no window, every event that runs is safe.
        var run = new RoundRobinScheduler(model, Protocol.TimeWarp, 2, LookbackTests.Tune($"state={kind} window=0"));
        run.Run();
        Assert.Equal(Runs.Sequential(model).Events, run.Counters.Processed);
        Assert.InRange(run.Processes.Sum(process => process.Engine.History.Head), 0, run.Counters.Processed / 100);
    }

    [Fact]
    public void The_engine_chooses_by_what_a_component_holds()
    {
        var plan = new ModelPlan(
            Model.Create(m =>
            {
                m.Add("plain", () => new Stage(0));
                m.Add("wide", () => new Wide());
                m.Add("opaque", () => new Opaque());
                var abacus = m.Add("reversible", () =>
                    new GeneratedModel.Abacus(new GeneratedModel.Habits(0, 0, 0, 0))
                );
                m.Connect(abacus.Out, m.Add("clerk", () => new Deaf()).In);
            }),
            new RunOptions()
        );
        Assert.Equal([Saving.Words, Saving.Periodic, Saving.Objects, Saving.Reverse], Choices("auto"));
        Assert.Equal([Saving.Words, Saving.Words, Saving.Objects, Saving.WordsAndReferences], Choices("incremental"));
        Assert.Equal([Saving.Periodic, Saving.Copy, Saving.Periodic, Saving.Periodic], Choices("wide:copy,periodic"));

        Saving[] Choices(string state) =>
            [
                .. plan
                    .Groups.Take(4)
                    .Select(group => SavingChoice.Of(group, LookbackTests.Tune($"state={state}"), default)),
            ];
    }

    [Fact]
    public void Reverse_handlers_are_all_or_none() =>
        Assert.Contains(
            "HalfReversible.Second has no [Reverse]",
            Assert
                .Throws<ModelException>(() =>
                    Runs.Sequential(Model.Create(m => m.Add("half", () => new HalfReversible())))
                )
                .Message
        );

    [System.Runtime.CompilerServices.InlineArray(1024)]
    internal struct Kilobytes
    {
        private long first;
    }

    internal sealed partial class Wide : Component
    {
        private Kilobytes table;

        [Inport]
        private void In() => table[3]++;
    }

    internal sealed partial class Opaque : Component
    {
        private readonly List<int> list = [];

        [Inport]
        private void In() => list.Add(1);
    }

    internal sealed partial class Deaf : Component
    {
        [Inport]
        private void In(GeneratedModel.Ball ball) => _ = Now;
    }

    internal sealed partial class HalfReversible : Component
    {
        private int count;

        [Inport]
        [Reverse(nameof(Second))]
        private void First() => count++;

        [Inport]
        private void Second() => count = Math.Max(0, count - 1);
    }
}
