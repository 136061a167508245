using Warpline.Models;
using Warpline.Plans;
using Warpline.Profiling;

namespace Warpline.Tests.Protocols;

public partial class ProfileTests
{
    [Fact]
    public void It_measures_the_critical_path_and_each_groups_lookahead_and_lookback()
    {
        // Ten chains that share nothing, each a cue that fires 100 times into a stage.
        var model = Model.Create(m =>
        {
            var cues = m.AddGroup("cue", 10, _ => new Cue(Cue.Every(1, 100, from: 10), delay: 0.5, lookback: 3));
            var stages = m.AddGroup("stage", 10, _ => new Stage(0));
            m.Connect(cues.Out, i => stages[i].In, lookahead: 0.125);
        });
        Profile profile = Of(model);
        Assert.Equal((2000, 101), (profile.Events, profile.CriticalPath));
        Assert.Equal(
            new GroupProfile("cue", 1000, 1000, 0.125, 0.5, 0.5, null, null),
            profile.Groups[0] with
            {
                Lookback = null,
            }
        );
        Assert.InRange(profile.Groups[0].Lookback!.Value, 2.9, 3);
        Assert.Equal(new GroupProfile("stage", 1000, 0, null, null, null, null, null), profile.Groups[1]);
    }

    [Fact]
    public void It_names_the_protocol_that_suits()
    {
        Assert.Equal(Protocol.Sequential, Advice.For(Of(new Mm1())).Protocol);
        Assert.Equal(Protocol.NullMessage, Advice.For(Of(new Phold())).Protocol);
        Assert.Equal(Protocol.Window, Advice.For(Of(new Phold { Components = 8192 })).Protocol);
        Assert.Equal(Protocol.TimeWarp, Advice.For(Of(new Phold { Population = 1, Lookahead = 0 })).Protocol);

        // The lookback protocols run this model at under half of Time Warp's rate.
        Advice cellular = Advice.For(Of(new Pcs()));
        Assert.Equal(
            (Protocol.TimeWarp, true),
            (cellular.Protocol, cellular.Reason.Contains("lb-gvt", StringComparison.Ordinal))
        );
    }

    [Fact]
    public void It_names_the_field_whose_saving_costs_most()
    {
        Profile profile = Of(Model.Create(m => m.AddGroup("archive", 4, _ => new Archive())));
        Assert.Equal("Archive.large", profile.CostliestField?.Field);
        Assert.InRange(profile.CostliestField!.BytesPerEvent, 80_000, 90_000);
        Assert.Null(Of(new Phold()).CostliestField);
    }

    [Fact]
    public void A_slow_run_says_why_and_a_busy_one_says_nothing()
    {
        var done = new Hosting.Counters { Processed = 100_000 };
        Assert.Contains(
            "too little lookahead",
            Warpline.Runs.SlowRunDetector.Advise(Protocol.Window, 2, done, rounds: 90_000, seconds: 6, busy: 0.2)
        );
        Assert.Contains(
            "undoes 70%",
            Warpline.Runs.SlowRunDetector.Advise(
                Protocol.TimeWarp,
                2,
                done with
                {
                    RolledBack = 70_000,
                },
                rounds: 100,
                seconds: 6,
                busy: 1
            )
        );
        Assert.Null(Warpline.Runs.SlowRunDetector.Advise(Protocol.Window, 2, done, rounds: 100, seconds: 6, busy: 0.2));
        Assert.Null(
            Warpline.Runs.SlowRunDetector.Advise(Protocol.TimeWarp, 2, done, rounds: 90_000, seconds: 6, busy: 0.95)
        );
    }

    private static Profile Of(Model model) =>
        Profiler.Run(new ModelPlan(model, new RunOptions()), lps: 2, events: 100_000);

    internal sealed partial class Archive : Component
    {
        private readonly long[] small = new long[100];
        private readonly long[] large = new long[10_000];

        protected override void Start() => FileTimer.Set(1);

        [Timer]
        private void File()
        {
            small[0]++;
            large[0]++;
            Start();
        }
    }
}
