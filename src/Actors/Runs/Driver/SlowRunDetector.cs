using System.Globalization;
using Warpline.Hosting;
using Warpline.Protocols;

namespace Warpline.Runs;

/// <summary>Notices that a run is slow because its protocol does not suit the model.</summary>
internal static class SlowRunDetector
{
    /// <summary>A shorter run is over before the advice could help, and is still warming up.</summary>
    public const double AfterSeconds = 5;

    public const string LetAutoChoose = "With no --protocol, the engine tries others and keeps the fastest.";
    public const string FewerLps = "No other protocol was faster on these LPs. Try fewer, with --lps.";

    /// <summary>A round costs as much as hundreds of light events.</summary>
    private const int FewEventsPerRound = 20;

    /// <summary>With fewer rounds in a second, it is not the rounds that take the time.</summary>
    private const int ManyRoundsPerSecond = 100;

    /// <summary>
    /// LPs that work for more than this share of the time have slow events, which hide a round's cost.
    /// </summary>
    private const double BusyShare = 0.8;

    /// <summary>What to tell the user, if anything.</summary>
    public static string? Advise(
        Protocol protocol,
        int lps,
        in Counters counters,
        long rounds,
        double seconds,
        double busy
    )
    {
        if (lps == 1 || seconds < AfterSeconds)
        {
            return null;
        }

        if (counters.RolledBack > counters.Executed)
        {
            return string.Create(
                CultureInfo.InvariantCulture,
                $"The run is slow: {protocol.NameOf()} undoes "
                    + $"{100 * counters.RolledBack / counters.Processed}% of its events."
            );
        }

        double perRound = (double)counters.Executed / Math.Max(1, rounds);
        if (perRound >= FewEventsPerRound || rounds < ManyRoundsPerSecond * seconds || busy > BusyShare)
        {
            return null;
        }

        string cause = protocol.Describe().WhySlow;
        return string.Create(
            CultureInfo.InvariantCulture,
            $"The run is slow: {protocol.NameOf()} commits {perRound:0.#} events in a round, because " + $"{cause}."
        );
    }
}
