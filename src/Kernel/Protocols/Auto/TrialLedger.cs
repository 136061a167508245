namespace Warpline.Protocols.Auto;

/// <summary>How likely a choice is to win its trial.</summary>
internal enum Prospect
{
    Possible,

    /// <summary>It is the best guess, and has not been tried in this phase of the model.</summary>
    Likely,

    /// <summary>The incumbent is plainly wrong, so a trial can lose only its switches.</summary>
    Certain,
}

/// <summary>Keeps account of what failed trials have lost, and says which trials the run can afford.</summary>
internal sealed class TrialLedger(Options options, Choice first)
{
    // What failed trials may lose in all: a share of the run's time so far, and for a likely choice some seconds more.
    private const double BudgetShare = 0.02;
    private const double LikelyBudgetShare = 0.03;
    private const double LikelyBudgetSeconds = 0.3;

    // What a failed trial is expected to lose, apart from its switches. A protocol's first also has code to compile.
    private const double TypicalLoss = 0.02;
    private const double CompilingLoss = 0.08;

    // While its code is compiled, a trial may lose a share of the whole run's time, within limits.
    private const double ColdShare = 0.035;
    private const double LeastColdLoss = 0.05;
    private const double MostColdLoss = 0.4;

    // What a switch costs: its messages, a pass over the components, and a pass over the events or a copy of them.
    private const double SwitchSeconds = 0.003;
    private const double SecondsPerLp = 200e-6;
    private const double SecondsPerComponent = 40e-9;
    private const double SecondsPerKeptEvent = 15e-9;
    private const double SecondsPerMovedEvent = 200e-9;

    // What it costs more on several nodes: its calls, and the components and events that go to another node.
    private const double CallSeconds = 0.03;
    private const double SecondsPerExportedComponent = 600e-9;
    private const double SecondsPerExportedEvent = 100e-9;

    /// <summary>A trial is begun only if the run will last this many times what it may lose.</summary>
    private const double LeastRemainingPerLoss = 5;

    // A choice that has failed waits for at least the shortest time, and for twice as long after each further failure.
    private const double ShortestWait = 1.5;
    private const double LongestWait = 600;

    /// <summary>A choice waits the longer, the slower it was, down to this share of the winner's rate.</summary>
    private const double LeastRatio = 0.1;

    private readonly Dictionary<Choice, (int Failures, double Until)> waits = [];
    private readonly HashSet<Protocol> compiled = [Protocol.Sequential, first.Protocol];
    private double lost;

    /// <summary>The time of the first reading.</summary>
    public double? Began { get; set; }

    public int FailuresOf(Choice choice) => waits.GetValueOrDefault(choice).Failures;

    public bool HasFailed(Choice choice) => FailuresOf(choice) > 0;

    public void Begin(Choice tried) => compiled.Add(tried.Protocol);

    public void Charge(double seconds) => lost += seconds;

    /// <summary>Makes a choice wait that had some share of the winner's rate.</summary>
    public void Postpone(Choice choice, double ratio, double now)
    {
        int failures = FailuresOf(choice);
        double seconds = Math.ScaleB(ShortestWait / Math.Clamp(ratio, LeastRatio, 1), failures);
        waits[choice] = (failures + 1, now + Math.Min(LongestWait, seconds));
    }

    public void EndWaits() => waits.Clear();

    public bool Allows(Choice from, Choice to, Prospect prospect, in Stretch recent)
    {
        Reading now = recent.To;
        double elapsed = now.Seconds - Began!.Value;
        double budget = prospect switch
        {
            Prospect.Possible => (BudgetShare * elapsed) - lost,
            Prospect.Likely => LikelyBudgetSeconds + (LikelyBudgetShare * elapsed) - lost,
            _ => LikelyBudgetSeconds + elapsed - lost,
        };
        double loss = ExpectedLoss(from, to, now);

        bool endsSoon = SecondsLeft(recent) < LeastRemainingPerLoss * loss;
        return now.Seconds >= waits.GetValueOrDefault(to).Until && loss <= budget && !endsSoon && options.Fits(to.Lps);
    }

    public double MostLossWhileCold(in Stretch recent) =>
        Math.Clamp(ColdShare * (recent.To.Seconds - Began!.Value + SecondsLeft(recent)), LeastColdLoss, MostColdLoss);

    public double ExpectedLoss(Choice from, Choice to, in Reading now) =>
        TypicalLoss + (compiled.Contains(to.Protocol) ? 0 : CompilingLoss) + (2 * SwitchCost(from, to, now));

    public double SwitchCost(Choice from, Choice to, in Reading now) =>
        SwitchSeconds
        + (to.Lps * SecondsPerLp)
        + (options.Components * SecondsPerComponent)
        + (now.Pending * (from.Lps == to.Lps ? SecondsPerKeptEvent : SecondsPerMovedEvent))
        + CostBetweenNodes(options.NodesFor(from.Lps), options.NodesFor(to.Lps), now);

    private double CostBetweenNodes(int from, int to, in Reading now)
    {
        int most = Math.Max(from, to);
        double exportedShare = 1 - ((double)Math.Min(from, to) / most);
        double ofAll = (options.Components * SecondsPerExportedComponent) + (now.Pending * SecondsPerExportedEvent);
        return most == 1 ? 0 : CallSeconds + (exportedShare * ofAll);
    }

    /// <summary>
    /// How long the run will take if it goes on as it does now. That is for ever if nothing is known.
    /// </summary>
    private double SecondsLeft(in Stretch recent)
    {
        double advance = recent.To.Gvt - recent.From.Gvt;
        return advance > 0 ? (options.Until - recent.To.Gvt) / advance * recent.Seconds : double.PositiveInfinity;
    }
}
