using Warpline.Processes;

namespace Warpline.Tests.ProcessModels;

/// <summary>A component that runs the processes which a test gives it, and writes down what they say.</summary>
internal sealed partial class Stage([Constant] Func<Stage, Process> main) : Component
{
    [Output("said.csv")]
    private partial Output<Line> Said { get; }

    public static Model Of(Func<Stage, Process> main) =>
        Model.Create(model => model.Add("stage", () => new Stage(main)));

    /// <summary>
    /// What the processes say, each as "time text". It must be the same after rollbacks and checkpoints.
    /// </summary>
    public static string[] Play(Func<Stage, Process> main, double? until = null)
    {
        RunResult result = Runs.Sequential(Of(main), until);
        var faults = new Testing.FaultInjection
        {
            Checkpoint = 0.3,
            Switch = 0.5,
            Move = 1,
            MaxTurn = 2,
        };
        Runs.AssertSameAnswer(
            result,
            Runs.Seeded(
                Of(main),
                Protocol.TimeWarp,
                lps: 1,
                until,
                tuning: new Tuning { Lookahead = false },
                faults: faults
            )
        );
        return [.. result.Outputs["said.csv"].Split('\n')[1..^1].Select(row => row.Replace(',', ' '))];
    }

    public void Say(FormattableString text) => Said.Write(new Line(Now, FormattableString.Invariant(text)));

    protected override void Start() => Spawn(main(this));

    internal sealed record Line(double Time, string Text);
}
