using Akka.Configuration;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// Gives up a run that kills the nodes which take it, as one does that overflows the stack or exhausts the memory. A
/// run repeats exactly, so it does that at one simulated time. Losses that have other causes fall anywhere.
/// </summary>
internal static class LossLimit
{
    // Progress is published a few times a second, so a loss is known to have come only about where it did. These are
    // the seconds of running by which two losses may differ and still count as in one place.
    private const double SecondsEarlier = 2;
    private const double SecondsLater = 0.5;

    /// <summary>The progress with one more loss, at the time that it had reached.</summary>
    public static RunProgress WithLoss(RunProgress progress)
    {
        if (
            progress.Losses is { } streak
            && progress.Gvt >= streak.Gvt - (SecondsEarlier * progress.Speed)
            && progress.Gvt <= streak.Gvt + (SecondsLater * progress.Speed)
        )
        {
            return progress with { Losses = streak with { Count = streak.Count + 1 } };
        }

        return progress with
        {
            Losses = new LossStreak(1, progress.Gvt),
        };
    }

    /// <summary>How the run ends if it has reached the limit, or null.</summary>
    public static RunOutcome? OutcomeOf(string model, RunProgress progress, Config config)
    {
        if (progress.Losses is not { } streak || streak.Count < config.GetInt("warpline.run.max-losses"))
        {
            return null;
        }

        string why =
            $"It was given up, after a node was lost {streak.Count} times at about that time. "
            + "The model may overflow the stack or exhaust the memory there: see the nodes' logs. "
            + "If the nodes were lost for another reason, resume the run.";
        return new RunOutcome(RunStatus.Failed) { Failure = new Failure(model, streak.Gvt, "its nodes", why, "") };
    }
}
