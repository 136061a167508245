namespace Warpline.Profiling;

/// <summary>
/// The protocol to try first, and why. The thresholds suit light handlers in one process; heavier ones make every
/// protocol do better.
/// </summary>
internal sealed record Advice(Protocol Protocol, string Reason)
{
    /// <summary>An LP needs about this many events between barriers to pay for them.</summary>
    private const int WorthABarrier = 150;

    /// <summary>If one LP has more than this share of the events, the others cannot win back what they cost.</summary>
    private const double MaxShareOfOneLp = 0.85;

    /// <summary>Above this share of events in components that are costly to copy, those should not speculate.</summary>
    private const double MaxOpaqueShare = 0.25;

    public static Advice For(Profile profile)
    {
        double enough = WorthABarrier * profile.Lps;
        if (profile.Lps == 1)
        {
            return new Advice(Protocol.Sequential, "There is only one LP.");
        }

        if (profile.Parallelism < 2 * profile.Lps)
        {
            return Of(
                Protocol.Sequential,
                $"On average only {profile.Parallelism:0.#} events could run at once, too few to keep "
                    + $"{profile.Lps} LPs busy."
            );
        }

        if (profile.Busiest > MaxShareOfOneLp)
        {
            return Of(
                Protocol.Sequential,
                $"One LP would run {100 * profile.Busiest:0}% of the events. "
                    + $"Split its busiest components, or tell placement their weights."
            );
        }

        if (profile.EventsPerWindow >= enough)
        {
            bool hasFewNeighbours = profile.Lps > 4 && profile.Neighbours <= profile.Lps / 4;
            return hasFewNeighbours
                ? Of(
                    Protocol.NullMessage,
                    $"A lookahead window holds {profile.EventsPerWindow:N0} events, and no LP has more than "
                        + $"{profile.Neighbours} neighbours to wait for."
                )
                : Of(
                    Protocol.Window,
                    $"A lookahead window holds {profile.EventsPerWindow:N0} events, so no state need be saved."
                );
        }

        if (profile.Opaque > MaxOpaqueShare && profile.EventsPerWindow >= enough / 10)
        {
            return Of(
                Protocol.Mixed,
                $"{100 * profile.Opaque:0}% of the events are in components whose state is costly to copy, "
                    + $"and the lookahead lets those be conservative."
            );
        }

        // Holding messages back costs more than the few anti-messages that it spares on most models, so lookback is the
        // second choice.
        if (profile.EventsPerLookbackRound >= 4 * enough)
        {
            return Of(
                Protocol.TimeWarp,
                $"A lookahead window holds only {profile.EventsPerWindow:0.#} events. "
                    + $"If much is rolled back, try lb-gvt: lookback allows {profile.EventsPerLookbackRound:N0} "
                    + $"in a round, with no anti-messages."
            );
        }

        return Of(
            Protocol.TimeWarp,
            $"A lookahead window holds only {profile.EventsPerWindow:0.#} events and a lookback round "
                + $"{profile.EventsPerLookbackRound:0.#}, but {profile.Parallelism:N0} could run at once."
        );
    }

    private static Advice Of(Protocol protocol, InvariantText reason) => new(protocol, reason.Take());
}
