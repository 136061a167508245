namespace Warpline.Protocols.Bsp;

/// <summary>
/// Marín's control of one LP (figure 5): the limit K on the events in a superstep, and the time barrier. K is the
/// number of events that the oracle commits in one of its supersteps. The barrier keeps an LP that gets no messages,
/// and so is never rolled back, from running far ahead of the others.
/// </summary>
/// <param name="fixedK">A limit that never adapts.</param>
/// <param name="components">The LP's components, D_p in the paper.</param>
/// <param name="maxK">The greatest K that it may choose.</param>
internal sealed class EventLimit(int? fixedK, int components, int maxK)
{
    /// <summary>N_S, the supersteps in a sampling interval.</summary>
    private const int Interval = 50;

    /// <summary>Where the oracle sets no limit, K is at least this, so that a superstep is worth its barrier.</summary>
    private const int MinUnlimitedK = 256;

    private (double Gvt, long Supersteps, long Events, double Delays) start = (double.NaN, 0, 0, 0);
    private double delta = double.PositiveInfinity;
    private int supersteps;

    public int K { get; private set; } = fixedK ?? 1;

    /// <summary>T = GVT + (n_g + 1) Δ, where a GVT reduction takes n_g = 1 superstep.</summary>
    public double Barrier(double gvt) => gvt + (2 * delta);

    public void EndSuperstep(double gvt, Oracle oracle)
    {
        if (supersteps++ % Interval != 0)
        {
            return;
        }

        double advance = gvt - start.Gvt;
        long committed = oracle.Events - start.Events;
        long idealSupersteps = oracle.Supersteps - start.Supersteps;
        if (advance == 0)
        {
            // The paper's fresh start: GVT has stood still for a whole interval, so the estimates are discarded.
            K = fixedK ?? Math.Clamp(components, 1, maxK);
            delta = double.PositiveInfinity;
        }
        else if (committed > 0 && double.IsFinite(advance))
        {
            double eventListSize = (oracle.Delays - start.Delays) / advance;
            double ideal =
                idealSupersteps > 0
                    ? Math.Ceiling((double)committed / idealSupersteps)
                    : Math.Max(eventListSize, MinUnlimitedK);
            K = fixedK ?? (int)Math.Clamp(ideal, 1, maxK);
            delta = advance / committed * Math.Max(eventListSize, K);
        }

        start = (gvt, oracle.Supersteps, oracle.Events, oracle.Delays);
    }
}
