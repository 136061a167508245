namespace Warpline.Protocols.Auto;

/// <summary>What a run did between two readings.</summary>
internal readonly record struct Stretch(Reading From, Reading To)
{
    /// <summary>A process that compiles for more than this share of the time is not yet at its speed.</summary>
    private const double ColdShare = 0.25;

    // LPs are starved if each has fewer events than this in a round, and the rounds are shorter than that.
    private const int FewEventsPerRound = 16;
    private const double ShortRoundSeconds = 1e-3;

    /// <summary>LPs that get less than this of a second core's worth of useful work may do better as one.</summary>
    private const double LeastUsefulCores = 1.3;

    // LPs run smoothly if they undo less than this share, and each has more than so many events or seconds in a round.
    private const double SmoothUndoneShare = 0.02;
    private const int SmoothEventsPerRound = 200;
    private const double SmoothRoundSeconds = 5e-3;

    public double Seconds => To.Seconds - From.Seconds;

    public long Events => To.Events - From.Events;

    public long Rounds => To.Rounds - From.Rounds;

    public double Rate => Math.Max(0, Events) / Seconds;

    /// <summary>Events in a unit of simulated time.</summary>
    public double Density => Events <= 0 ? 0 : Events / Math.Max(double.Epsilon, To.Gvt - From.Gvt);

    /// <summary>How many cores were compiling, on average.</summary>
    public double CompileShare => (To.CompileSeconds - From.CompileSeconds) / Seconds;

    public bool IsCold => CompileShare > ColdShare;

    private double Cores => (To.ProcessorSeconds - From.ProcessorSeconds) / Seconds;

    /// <summary>Whether some LPs spend their time on rounds, and not on events.</summary>
    public bool IsStarved(int lps) => Events < FewEventsPerRound * lps * Rounds && Seconds < ShortRoundSeconds * Rounds;

    /// <summary>
    /// Whether some LPs seldom undo, synchronise or wait, other than for the compiler. That shows even while their code
    /// is slow.
    /// </summary>
    public bool IsSmooth(int lps) =>
        To.Undone - From.Undone <= SmoothUndoneShare * Events
        && Cores + CompileShare >= LeastUsefulCores
        && (Events >= SmoothEventsPerRound * lps * Rounds || Seconds >= SmoothRoundSeconds * Rounds);

    /// <summary>A sentence that says why some LPs do little useful work, or null if they do enough.</summary>
    public string? WhyIdle(int lps)
    {
        long undone = To.Undone - From.Undone;
        double kept = (double)Events / Math.Max(1, Events + undone);
        double cores = Cores;
        FormattableString? why = null;
        if (IsStarved(lps))
        {
            why = $"{lps} LPs ran only {(double)Events / Rounds:0.#} events in a round.";
        }
        else if (cores < LeastUsefulCores)
        {
            why = $"{lps} LPs had the use of only {cores:0.#} cores.";
        }
        else if (cores * kept < LeastUsefulCores)
        {
            why = $"{lps} LPs undid {100 * (1 - kept):0}% of their events.";
        }

        return why is null ? null : FormattableString.Invariant(why);
    }
}
