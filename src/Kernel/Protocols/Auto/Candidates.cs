namespace Warpline.Protocols.Auto;

/// <summary>Lists the choices that may suit a running model, the likeliest first.</summary>
internal static class Candidates
{
    public static Decision OneLp { get; } = new(Choice.Sequential, "One LP sends no messages and saves no state.");

    /// <param name="options">What there is to choose from.</param>
    /// <param name="incumbent">How the model runs now.</param>
    /// <param name="recent">What it has just done.</param>
    /// <param name="secondsPerEvent">What an event costs on one LP, if that is known.</param>
    public static List<Decision> For(Options options, Choice incumbent, in Stretch recent, double? secondsPerEvent)
    {
        int lps = incumbent.Lps > 1 ? incumbent.Lps : options.MostLps;
        bool maySequential = options.LeastLps == 1;

        // LPs that mostly wait make events seem costly. A wrong guess then only costs a short trial.
        double cost = secondsPerEvent ?? (incumbent.Lps / recent.Rate);
        var work = new Workload(cost, Math.Min(recent.To.Pending, options.Components), EventsPerWindow: 0);
        while (maySequential && !Suitability.HasWorkFor(lps, work))
        {
            if (lps == 2)
            {
                return [Suitability.TooLittleWork(lps, work)];
            }

            lps = Math.Max(2, lps / 2);
        }

        double lookahead = options.LookaheadWith(lps);
        double perWindow = lookahead > 0 && recent.Density > 0 ? recent.Density * lookahead : 0;
        List<Decision> ranked = Suitability.Rank(
            lps,
            work with
            {
                EventsPerWindow = perWindow,
                UnsavedShare = options.UnsavedShare,
            },
            options.NodesFor(lps)
        );
        if (incumbent.Lps == 1)
        {
            // Where all the cores are too many, as when others use some, a few may still be better than one.
            ranked.AddRange(OtherCounts(options, ranked[0].Choice));
            return ranked;
        }

        ranked.AddRange(OtherCounts(options, incumbent));
        if (maySequential)
        {
            ranked.Add(OneLp);
        }

        return ranked;
    }

    private static IEnumerable<Decision> OtherCounts(Options options, Choice choice)
    {
        int more = options.Nearest(Math.Min(options.MostLps, 2 * choice.Lps));
        int fewer = Math.Max(Math.Max(2, options.LeastLps), options.Nearest(choice.Lps / 2));
        if (more > choice.Lps)
        {
            yield return new Decision(choice with { Lps = more }, "More LPs may share the work.");
        }

        if (fewer < choice.Lps)
        {
            yield return new Decision(choice with { Lps = fewer }, "Fewer LPs send fewer messages.");
        }
    }
}
