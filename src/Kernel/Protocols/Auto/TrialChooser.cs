namespace Warpline.Protocols.Auto;

// How `auto` finds the fastest way to run a model.
//
// The answer is the same under every protocol and placement, and a switch between them copies no state, so the engine
// can simply try. The running choice is the incumbent. From its readings, Candidates lists the choices that may beat
// it. One of them runs for a fraction of a second, and stays if it commits events clearly faster.
// One LP is tried first, since no run should be slower than that, and since it shows what an event costs. While .NET
// is still compiling a protocol's code, the compiler takes a core from the LPs, and their rate says little. So a
// verdict waits for that to end, as far as the run can afford.
//
// Trials that fail cost time, so TrialLedger gives them a budget, and makes a choice that has failed wait. The waits
// end when the model changes phase, which shows as a large change in its rate or in its pending events.

/// <summary>Chooses by trials.</summary>
internal sealed class TrialChooser(Options options, Choice first) : IPhaseChooser
{
    private const double TrialPeriod = 0.01;
    private const double SteadyPeriod = 0.04;

    // The incumbent's rate is taken over the longer time. One that is plainly wrong is left after the shorter.
    private const double SecondsToMeasure = 0.15;
    private const double SecondsToGlance = 0.03;

    /// <summary>A process that goes on compiling is measured anyway after this long.</summary>
    private const double MostSecondsCold = 0.9;

    /// <summary>
    /// Each node compiles for itself, which takes longer. That is waited for if the LPs run smoothly.
    /// </summary>
    private const double MostSecondsColdOnNodes = 8;

    /// <summary>A node may pause in its compiling, so it counts as warm only after this long.</summary>
    private const double SecondsToWarmOnNodes = 0.6;

    /// <summary>Even a little compiling slows LPs that fill the cores, and would not slow a trial on fewer.</summary>
    private const double SettledCompileShare = 0.08;

    // Changes by these factors mean that the model has changed phase.
    private const double RateChange = 2.5;
    private const double SuddenRateChange = 6;
    private const double PendingChange = 4;

    /// <summary>One LP is tried early in every run in which that would lose less than this.</summary>
    private const double SmallLoss = 0.12;

    private readonly TrialLedger ledger = new(options, first);
    private Choice incumbent = first;
    private RateMeter meter = new();
    private Trial? trial;

    /// <summary>How the incumbent ran when the model was last seen to change phase.</summary>
    private Stretch? baseline;

    /// <summary>What an event costs, if one LP has run since then.</summary>
    private double? secondsPerEvent;

    public double Period => trial is not null || baseline is null ? TrialPeriod : SteadyPeriod;

    public Decision? Observe(in Reading reading)
    {
        ledger.Began ??= reading.Seconds;
        meter.Add(reading);
        Decision? decision = trial is null ? Propose(reading) : Judge(trial, reading);
        if (decision is not null)
        {
            meter = new RateMeter();
        }

        return decision;
    }

    private static bool Differ(double a, double b, double factor) =>
        Math.Max(a, b) > factor * Math.Max(1, Math.Min(a, b));

    private Decision? Judge(Trial running, in Reading now)
    {
        if (running.Judge(meter, now) is not { } isBetter)
        {
            return null;
        }

        trial = null;
        if (running.Tried.Lps == 1 && running.Rate > 0)
        {
            secondsPerEvent = 1 / running.Rate;
        }

        // What lost while it was cold may do better soon.
        if (!isBetter)
        {
            ledger.Charge(running.LossAt(now) + ledger.SwitchCost(running.Tried, incumbent, now));
            ledger.Postpone(running.Tried, running.IsCold ? 1 : running.Ratio, now.Seconds);
            return Decision.Of(incumbent, $"In a trial, {running.Tried} had {running.Ratio:0.##} of this rate.");
        }

        ledger.Postpone(incumbent, running.Before.IsCold ? 1 : 1 / running.Ratio, now.Seconds);
        incumbent = running.Tried;
        baseline = null;
        return null;
    }

    private Decision? Propose(in Reading now)
    {
        if (meter.Last(SecondsToGlance) is not { } glance)
        {
            return null;
        }

        NoticeChange(glance);
        Stretch? full = meter.Last(SecondsToMeasure);
        Stretch recent = full ?? glance;
        bool isMeasured = full is not null && IsWarm(recent);
        if (isMeasured)
        {
            baseline ??= recent;
            secondsPerEvent = incumbent.Lps == 1 ? 1 / recent.Rate : secondsPerEvent;
        }

        Decision? decision = null;
        if (isMeasured)
        {
            decision = ProposeOneLp(recent) ?? ProposeBest(recent);
        }
        else if (glance.IsStarved(incumbent.Lps) && (!glance.IsCold || meter.Age > SecondsToMeasure))
        {
            recent = glance;
            decision = ProposeOneLp(glance);
        }

        if (decision is not null)
        {
            ledger.Begin(decision.Choice);
            trial = new Trial(decision.Choice, recent, ledger.MostLossWhileCold(recent));
        }

        return decision;
    }

    /// <summary>Whether the incumbent's rate is what it will stay, or has been waited for long enough.</summary>
    private bool IsWarm(in Stretch recent)
    {
        Stretch longer = meter.Last(SecondsToWarmOnNodes) ?? recent;
        if (options.NodesFor(incumbent.Lps) == 1 || !longer.IsSmooth(incumbent.Lps))
        {
            return !recent.IsCold || meter.Age > MostSecondsCold;
        }

        bool hasSettled = meter.Age > SecondsToWarmOnNodes && longer.CompileShare < SettledCompileShare;
        return hasSettled || meter.Age > MostSecondsColdOnNodes;
    }

    /// <summary>If the model has changed phase, forgets what was measured before.</summary>
    private void NoticeChange(in Stretch glance)
    {
        if (baseline is not { } then)
        {
            return;
        }

        bool hasChanged =
            Differ(then.Rate, glance.Rate, SuddenRateChange)
            || Differ(then.To.Pending, glance.To.Pending, PendingChange)
            || (meter.Last(SecondsToMeasure) is { } full && Differ(then.Rate, full.Rate, RateChange));
        if (hasChanged)
        {
            baseline = null;
            secondsPerEvent = null;
            ledger.EndWaits();
            meter.ForgetBefore(glance.From);
        }
    }

    private Decision? ProposeOneLp(in Stretch recent)
    {
        if (incumbent.Lps == 1 || options.LeastLps > 1 || ledger.HasFailed(Choice.Sequential))
        {
            return null;
        }

        if (recent.WhyIdle(incumbent.Lps) is { } why)
        {
            return ledger.Allows(incumbent, Choice.Sequential, Prospect.Certain, recent)
                ? new Decision(Choice.Sequential, why)
                : null;
        }

        bool isCheap = ledger.ExpectedLoss(incumbent, Choice.Sequential, recent.To) < SmallLoss;
        return isCheap && ledger.Allows(incumbent, Choice.Sequential, Prospect.Likely, recent)
            ? Candidates.OneLp
            : null;
    }

    /// <summary>The likeliest choice that the ledger allows. One that has failed less often goes first.</summary>
    private Decision? ProposeBest(Stretch recent)
    {
        List<Decision> ranked = Candidates.For(options, incumbent, recent, secondsPerEvent);
        return ranked
            .Where(candidate => candidate.Choice != incumbent)
            .OrderBy(candidate => ledger.FailuresOf(candidate.Choice))
            .FirstOrDefault(candidate =>
            {
                bool isLikely = candidate == ranked[0] && !ledger.HasFailed(candidate.Choice);
                return ledger.Allows(
                    incumbent,
                    candidate.Choice,
                    isLikely ? Prospect.Likely : Prospect.Possible,
                    recent
                );
            });
    }
}
