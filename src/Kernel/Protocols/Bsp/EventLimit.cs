namespace Warpline.Protocols.Bsp;

/// <summary>Marín's control of one LP: the limit K on events in a superstep, and the time barrier that keeps a producer in check.</summary>
/// <param name="fixedK">A limit that never adapts.</param>
/// <param name="components">The LP's components, D_p in the paper.</param>
/// <param name="most">The greatest K that it may choose.</param>
internal sealed class EventLimit(int? fixedK, int components, int most)
{
    /// <summary>N_S, the supersteps in a sampling interval.</summary>
    private const int Interval = 50;

    /// <summary>Where the oracle sets no limit, an LP may run several event lists at once, so that a barrier is worth its cost.</summary>
    private const int MinPipelined = 256;

    private (double Gvt, long Supersteps, long Events, double Delays) start = (double.NaN, 0, 0, 0);
    private double delta = double.PositiveInfinity;
    private int supersteps;

    public int K { get; private set; } = fixedK ?? 1;

    /// <summary>T = GVT + (n_g + 1) Δ, where a GVT reduction takes one superstep.</summary>
    public double Barrier(double gvt) => gvt + (2 * delta);

    public void EndSuperstep(double gvt, Oracle oracle)
    {
        if (supersteps++ % Interval != 0)
        {
            return;
        }

        double advance = gvt - start.Gvt;
        long committed = oracle.Events - start.Events;
        long increment = oracle.Supersteps - start.Supersteps;
        if (advance == 0)
        {
            // The fresh start: the past is no guide.
            K = fixedK ?? Math.Clamp(components, 1, most);
            delta = double.PositiveInfinity;
        }
        else if (committed > 0 && double.IsFinite(advance))
        {
            double eventList = (oracle.Delays - start.Delays) / advance;
            K = fixedK
                ?? (int)
                    Math.Clamp(
                        increment > 0 ? Math.Ceiling((double)committed / increment) : Math.Max(eventList, MinPipelined),
                        1,
                        most
                    );
            delta = advance / committed * Math.Max(eventList, K);
        }

        start = (gvt, oracle.Supersteps, oracle.Events, oracle.Delays);
    }
}
