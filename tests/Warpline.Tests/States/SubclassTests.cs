using Warpline.Checkpoints;
using Warpline.Plans;

namespace Warpline.Tests.States;

/// <summary>The members of a group may be of different subclasses.</summary>
public partial class SubclassTests
{
    [Fact]
    public void Each_member_has_the_state_timers_and_statistics_of_its_own_class()
    {
        Model model = Mesh.Of<int>(index => index % 2 == 0 ? new Honest() : new Slow());
        Runs.AssertOneAnswer(model);
        RunResult result = Runs.Sequential(model);
        Assert.InRange(result.Statistics["node.held"].Count, 1, result.Statistics["node.seen"].Count - 1);
    }

    [Fact]
    public void One_conservative_class_makes_its_group_conservative()
    {
        RunResult result = Runs.Seeded(
            Mesh.Of<int>(index => index == 0 ? new Careful() : new Slow()),
            Protocol.TimeWarp
        );
        Assert.Equal(0, result.Execution.RolledBack);
    }

    [Fact]
    public void A_checkpoint_does_not_fit_a_model_whose_members_have_other_classes()
    {
        Assert.Equal(Signature(0), Signature(0));
        Assert.NotEqual(Signature(1), Signature(2));

        static string Signature(int honest) =>
            CheckpointSignature.Of(
                new ModelPlan(Mesh.Of<int>(index => index == honest ? new Honest() : new Slow()), new RunOptions())
            );
    }

    [Fact]
    public void A_factory_must_give_a_member_the_same_class_each_time()
    {
        int calls = 0;
        Model model = Mesh.Of<int>(_ => calls++ < 8 ? new Honest() : new Slow());
        Assert.Contains(
            "returned Slow for node[0], not Honest",
            Assert.Throws<ModelException>(() => Runs.Sequential(model)).Message
        );
    }

    internal class Honest : MeshNode<int>
    {
        protected override int First() => Index;

        protected override void Take(int message)
        {
            Seen.Record(message);
            Pass(message + 1);
        }
    }

    [Conservative]
    internal sealed class Careful : Honest;

    internal sealed partial class Slow : Honest
    {
        private readonly Queue<int> waiting = new();

        [Statistic]
        private partial Counter Held { get; }

        [Outport(Optional = true)]
        private partial Outport<int> Unused { get; }

        protected override void Take(int message)
        {
            Held.Add();
            Unused.Send(message);
            waiting.Enqueue(message);
            ReleaseTimer.Set(0.25);
        }

        [Timer]
        private void Release()
        {
            while (waiting.TryDequeue(out int message))
            {
                base.Take(message);
            }
        }
    }
}
