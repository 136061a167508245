namespace Warpline.Tests.Debugging;

/// <summary>A ring of runners who pass batons on, write a log, and may stop the run or fail.</summary>
internal sealed partial class Relay : Model
{
    /// <summary>Runner 0 stops the run at this many batons.</summary>
    public int StopAt { get; init; } = int.MaxValue;

    /// <summary>Runner 2 throws at this many.</summary>
    public int FailAt { get; init; } = int.MaxValue;

    public override void Build(ModelBuilder model)
    {
        var runners = model.AddGroup("runner", 4, i => new Runner(
            i == 0 ? StopAt : int.MaxValue,
            i == 2 ? FailAt : int.MaxValue
        ));
        model.Connect(runners.Out, i => runners[(i + 1) % 4].In);
        model.Until = 1000;
    }

    internal sealed partial class Runner(int stopAt, int failAt) : Component
    {
        private int seen;

        [Outport]
        private partial Outport<int> Out { get; }

        [Statistic]
        private partial Counter Passed { get; }

        [Statistic]
        private partial Tally Final { get; }

        protected override void Start() => Out.Send(Index, delay: 1);

        [Inport]
        private void In(int baton)
        {
            seen++;
            Passed.Add();
            SimLog.Info($"has baton {baton}");
            SimLog.Debug($"has seen {seen}");
            if (seen == failAt)
            {
                throw new InvalidOperationException("The baton fell.");
            }

            if (seen == stopAt)
            {
                StopRun("enough");
            }

            Out.Send(baton, delay: 1);
        }

        [AtEnd]
        private void Finish() => Final.Record(seen);
    }
}
