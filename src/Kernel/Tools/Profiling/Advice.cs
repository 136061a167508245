using Warpline.Protocols.Auto;

namespace Warpline.Profiling;

/// <summary>
/// The protocol that suits a profiled model, and why. It is the one that <c>auto</c> would try first.
/// </summary>
internal sealed record Advice(Protocol Protocol, string Reason)
{
    /// <summary>What a light handler costs, with the queue.</summary>
    public const double LightEventSeconds = 100e-9;

    /// <summary>If one LP has more than this share of the events, the others cannot win back what they cost.</summary>
    private const double MaxShareOfOneLp = 0.85;

    /// <summary>With this many events for each LP in a round, lookback is worth a try.</summary>
    private const int EventsForLookback = 600;

    public static Advice For(Profile profile, double secondsPerEvent = LightEventSeconds)
    {
        if (profile.Lps == 1)
        {
            return new Advice(Protocol.Sequential, "There is only one LP.");
        }

        var work = new Workload(secondsPerEvent, profile.Parallelism, profile.EventsPerWindow)
        {
            UnsavedShare = profile.UnsavedShare,
        };
        if (!Suitability.HasWorkFor(profile.Lps, work))
        {
            return Of(Suitability.TooLittleWork(profile.Lps, work));
        }

        if (profile.Busiest > MaxShareOfOneLp)
        {
            return Of(
                Decision.Of(
                    Choice.Sequential,
                    $"One LP would run {100 * profile.Busiest:0}% of the events. "
                        + $"Split its busiest components, or tell placement their weights."
                )
            );
        }

        Advice first = Of(Suitability.Rank(profile.Lps, work)[0]);

        // Where state must be saved anyway, holding messages back costs more than the few anti-messages that it spares
        // on most models. So lookback is then the second choice.
        bool speculates =
            Protocols.ProtocolCatalog.Describe(first.Protocol).Synchronisation == Protocols.Synchronisation.Optimistic;
        if (!speculates || profile.EventsPerLookbackRound < EventsForLookback * profile.Lps)
        {
            return first;
        }

        string lookback = string.Create(
            System.Globalization.CultureInfo.InvariantCulture,
            $"If much is rolled back, try lb-gvt: lookback allows {profile.EventsPerLookbackRound:N0} "
                + $"in a round, with no anti-messages."
        );
        return first with { Reason = $"{first.Reason} {lookback}" };
    }

    private static Advice Of(Decision decision) => new(decision.Choice.Protocol, decision.Reason);
}
