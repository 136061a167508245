namespace Warpline;

/// <summary>
/// Approximate time (Fujimoto 1999): a message may be sent with an interval instead of a delay. The delay that it gets
/// depends on the model and the run's options alone, so every protocol agrees on it.
/// </summary>
internal static class ApproximateTime
{
    public static double DelayWithin(Component from, int port, double earliest, double latest)
    {
        if (!(earliest >= 0 && earliest <= latest && double.IsFinite(latest)))
        {
            throw new RuleException(
                $"The interval from {earliest} to {latest} is not allowed. "
                    + $"Its ends must be finite delays of at least 0, the earlier first."
            );
        }

        double reach = from.Group.ReachOf(port);
        if (latest < reach)
        {
            throw new RuleException(
                $"The interval on {from.OutportName(port)} ends at {latest}, short of the outport's "
                    + $"declared reach of {reach}. Lower the reach."
            );
        }

        if (!from.Group.Whole.IsApproximate)
        {
            return earliest;
        }

        return reach > 0 ? Math.Max(earliest, reach) : latest;
    }
}
