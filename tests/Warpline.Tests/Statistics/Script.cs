using Warpline.Plans;

namespace Warpline.Tests.Statistics;

/// <summary>At each of the given times, counts a step, tallies the value and sets a level to it.</summary>
internal sealed partial class Script([Constant] (double Time, double Value)[] script) : Component
{
    [Statistic]
    private partial Counter Steps { get; }

    [Statistic]
    private partial Tally Value { get; }

    [Statistic]
    private partial Level Height { get; }

    /// <summary>Runs a group named <c>probe</c>, with a member for each script.</summary>
    public static RunResult Run(RunOptions options, params (double Time, double Value)[][] scripts) =>
        SequentialRun.Run(
            new ModelPlan(
                Model.Create(model => model.AddGroup("probe", scripts.Length, i => new Script(scripts[i]))),
                options
            )
        );

    protected override void Start() => Await(0);

    [Timer]
    private void Step(int number)
    {
        Steps.Add();
        Value.Record(script[number].Value);
        Height.Set(script[number].Value);
        Await(number + 1);
    }

    private void Await(int number)
    {
        if (number < script.Length)
        {
            StepTimer.SetAt(script[number].Time, number);
        }
    }
}
