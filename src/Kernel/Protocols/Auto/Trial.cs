namespace Warpline.Protocols.Auto;

/// <summary>A short try of another way to run, which is kept if it is clearly faster than the one before.</summary>
/// <param name="tried">What is tried.</param>
/// <param name="before">How the incumbent ran, up to when the switch was asked for.</param>
/// <param name="mostLossWhileCold">The seconds that it may lose while its code is being compiled.</param>
internal sealed class Trial(Choice tried, Stretch before, double mostLossWhileCold)
{
    /// <summary>A smaller gain is within the noise of a short measurement.</summary>
    private const double LeastGain = 1.04;

    // A trial is judged over the longer time. One that is hopeless is given up after the shorter.
    private const double SecondsToJudge = 0.08;
    private const double SecondsToGiveUp = 0.02;
    private const double HopelessShare = 0.65;

    /// <summary>A process that goes on compiling is judged anyway after this long.</summary>
    private const double MostSecondsWhileCold = 1.2;

    /// <summary>
    /// Rounds with less of the incumbent's work than this cannot pay, however well they are compiled.
    /// </summary>
    private const double LeastSecondsPerRound = 1e-6;

    public Choice Tried => tried;

    public Stretch Before => before;

    /// <summary>The tried choice's events in a second, as last measured.</summary>
    public double Rate { get; private set; }

    /// <summary>Whether that rate may rise once its code is compiled.</summary>
    public bool IsCold { get; private set; }

    /// <summary>That rate as a multiple of the incumbent's.</summary>
    public double Ratio => Rate / before.Rate;

    /// <summary>The seconds by which the run is behind where the incumbent would be.</summary>
    public double LossAt(in Reading now) => Math.Max(0, now.Seconds - before.To.Seconds - (now.Events / before.Rate));

    /// <summary>Whether the tried choice is better, or null if it is too early to say.</summary>
    public bool? Judge(RateMeter meter, in Reading now)
    {
        if (meter.Last(SecondsToGiveUp) is not { } brief)
        {
            // The incumbent would have run enough events for a rate several times over.
            return meter.Age > Math.Max(SecondsToJudge, 3 * RateMeter.LeastEvents / before.Rate) ? false : null;
        }

        Stretch? full = meter.Last(SecondsToJudge);
        Stretch recent = full ?? brief;
        Rate = recent.Rate;

        // Time Warp begins with no optimism, so its first rounds are always short.
        bool isStarved = full is not null && recent.Events / before.Rate < LeastSecondsPerRound * recent.Rounds;
        IsCold = recent.IsCold && !isStarved;
        if (full is not null && Ratio >= LeastGain)
        {
            return true;
        }

        double lossSinceSwitch = meter.Age - ((now.Events - meter.First!.Value.Events) / before.Rate);
        bool mayImprove = IsCold && lossSinceSwitch < mostLossWhileCold && meter.Age < MostSecondsWhileCold;
        bool isSettled = full is not null || Ratio < HopelessShare;
        return isSettled && !mayImprove ? false : null;
    }
}
