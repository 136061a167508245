using Warpline.Components;

namespace Warpline.Protocols.Auto;

/// <summary>What is known of a model's work, from a run or from a profile.</summary>
/// <param name="SecondsPerEvent">What an event costs.</param>
/// <param name="Parallelism">How many events could run at once, at most.</param>
/// <param name="EventsPerWindow">The events in one lookahead.</param>
internal readonly record struct Workload(double SecondsPerEvent, double Parallelism, double EventsPerWindow)
{
    /// <inheritdoc cref="Options.UnsavedShare"/>
    public double UnsavedShare { get; init; }
}

/// <summary>
/// Judges which protocols suit a model. <c>auto</c> tries them in this order, and <c>profile</c> names the first.
/// </summary>
internal static class Suitability
{
    /// <summary>A smaller model begins on one LP, which needs no threads and no placement.</summary>
    public const int LeastComponentsToBeginInParallel = 512;

    /// <summary>An LP must have about this much work at hand, or the messages between LPs cost more than it.</summary>
    private const double LeastSecondsAtHand = 3e-6;

    /// <summary>With this much work for each LP between two barriers, saving no state is worth the waiting.</summary>
    private const double SecondsWorthABarrier = 12e-6;

    /// <summary>With this much, a barrier costs too little for null messages to gain on it.</summary>
    private const double SecondsThatHideABarrier = 200e-6;

    /// <summary>A barrier between nodes takes about this many times as long.</summary>
    private const double BarrierFactorBetweenNodes = 25;

    /// <summary>With more LPs, null messages may have many neighbours to go to.</summary>
    private const int MostLpsForNullMessages = 4;

    /// <summary>Null messages need every node to look at every link, which with more would delay the start.</summary>
    private const int MostLinksForNullMessages = 5_000_000;

    /// <summary>With less, a barrier is not worth a trial.</summary>
    private const double LeastSecondsForABarrier = 4e-6;

    /// <summary>With this share of the components unsaved, lookback is likelier to win than Time Warp.</summary>
    private const double UnsavedShareThatLeads = 0.5;

    /// <inheritdoc cref="Options.UnsavedShare"/>
    public static double UnsavedShareOf(Plans.ModelPlan plan)
    {
        IEnumerable<ComponentGroup> unsaved = plan.Groups.Where(group =>
            group.Classes.All(one => one.Declared.KeepsLookbackConstraint && one.CanLookBackAlone)
        );
        return unsaved.Sum(group => (double)group.Count) / Math.Max(1, plan.Components);
    }

    /// <summary>How a run begins, when only the model's declarations are known.</summary>
    /// <param name="options">What there is to choose from.</param>
    /// <param name="isHeldBack">
    /// Whether it waits for real time or for federates, so that its rate would say nothing.
    /// </param>
    public static Decision First(Options options, bool isHeldBack)
    {
        int lps = options.MostLps;
        if (lps == 1)
        {
            return new Decision(Choice.Sequential, "There is only one LP.");
        }

        if (isHeldBack)
        {
            return new Decision(
                new Choice(Protocol.TimeWarp, lps),
                "The run waits for real time or for federates, so no trial could show what is faster."
            );
        }

        if (BeginsOnOneLp(options.LeastLps, options.Components))
        {
            return FewComponents(options.Components);
        }

        double lookahead = options.LookaheadWith(lps);
        bool isFewNodes = options.NodesFor(lps) > 1 && lps <= MostLpsForNullMessages;
        if (lookahead > 0 && isFewNodes && options.Links <= MostLinksForNullMessages)
        {
            return new Decision(
                new Choice(Protocol.NullMessage, lps),
                "Every link between LPs has lookahead, and a barrier between nodes is slow."
            );
        }

        if (lookahead == 0 && options.UnsavedShare >= UnsavedShareThatLeads)
        {
            return Lookback(lps, options.UnsavedShare);
        }

        return lookahead > 0
            ? new Decision(
                new Choice(Protocol.Window, lps),
                "Every link between LPs has lookahead, so no state need be saved."
            )
            : new Decision(new Choice(Protocol.TimeWarp, lps), "Some link between LPs has no lookahead.");
    }

    public static bool BeginsOnOneLp(int leastLps, int components) =>
        leastLps == 1 && components < LeastComponentsToBeginInParallel;

    public static Decision FewComponents(int components) =>
        Decision.Of(
            Choice.Sequential,
            $"The model has only {components} component{(components == 1 ? "" : "s")}, so it begins on one LP."
        );

    /// <summary>Whether there is enough to do at once for some LPs.</summary>
    public static bool HasWorkFor(int lps, in Workload work) =>
        work.Parallelism >= lps && work.Parallelism * work.SecondsPerEvent >= LeastSecondsAtHand * lps;

    /// <summary>The protocols that may suit some LPs, the likeliest first.</summary>
    public static List<Decision> Rank(int lps, in Workload work, int nodes = 1)
    {
        double perWindow = Math.Min(work.EventsPerWindow, 1e12);
        double secondsPerWindow = perWindow >= lps ? perWindow * work.SecondsPerEvent / lps : 0;
        var timeWarp = new Choice(Protocol.TimeWarp, lps);
        Decision[] conservative =
        [
            Decision.Of(
                new Choice(Protocol.Window, lps),
                $"A lookahead window holds {perWindow:N0} events, so no state need be saved."
            ),
            Decision.Of(
                new Choice(Protocol.NullMessage, lps),
                $"A lookahead window holds {perWindow:N0} events, and an LP need wait only for its neighbours."
            ),
        ];
        double hidesABarrier = SecondsThatHideABarrier * (nodes > 1 ? BarrierFactorBetweenNodes : 1);
        if (secondsPerWindow < hidesABarrier && lps <= MostLpsForNullMessages)
        {
            Array.Reverse(conservative);
        }

        if (secondsPerWindow >= SecondsWorthABarrier)
        {
            return
            [
                .. conservative,
                .. RunningAhead(new Decision(timeWarp, "LPs that run ahead need not wait for each other."), work),
            ];
        }

        var optimistic = Decision.Of(
            timeWarp,
            $"A lookahead window holds only {perWindow:0.#} events, but up to {work.Parallelism:N0} could run at once."
        );
        return [.. RunningAhead(optimistic, work), .. secondsPerWindow >= LeastSecondsForABarrier ? conservative : []];
    }

    public static Decision TooLittleWork(int lps, in Workload work) =>
        Decision.Of(
            Choice.Sequential,
            $"At most {work.Parallelism:0.#} events could run at once, which is too little work for {lps} LPs."
        );

    /// <summary>Time Warp, and lookback if that would spare some components their saving.</summary>
    private static Decision[] RunningAhead(Decision timeWarp, in Workload work)
    {
        Decision lookback = Lookback(timeWarp.Choice.Lps, work.UnsavedShare);
        return work.UnsavedShare switch
        {
            0 => [timeWarp],
            < UnsavedShareThatLeads => [timeWarp, lookback],
            _ => [lookback, timeWarp],
        };
    }

    private static Decision Lookback(int lps, double share) =>
        Decision.Of(
            new Choice(Protocol.LbGvt, lps),
            $"{Math.Ceiling(100 * share):0}% of the components take stragglers themselves, and need save no state."
        );
}
