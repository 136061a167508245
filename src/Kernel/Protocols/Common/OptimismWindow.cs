using Warpline.Hosting;

namespace Warpline.Protocols;

/// <summary>
/// How far above GVT an LP may run. The window narrows when much of the LP's work is rolled back, and widens when it
/// stopped the LP although little was. It takes its scale from GVT's own advance, so the model's unit of time does not
/// matter. It changes only the speed of a run, never its result.
/// </summary>
internal sealed class OptimismWindow(double? fixedWidth, double firstWidth = 0)
{
    /// <summary>The share of rollbacks is judged over at least this many events.</summary>
    private const int MinSample = 32;

    // A core that would otherwise be idle can afford more rollbacks than one which another LP is waiting for.
    private const double TolerableWaste = 0.25;
    private const double TolerableWasteOnSharedCore = 0.06;

    private Counters atSampleStart;
    private double furthestAhead;
    private bool wasBlocked;

    public double Width { get; private set; } = fixedWidth ?? firstWidth;

    /// <summary>Notes how far a turn got above GVT, and whether the window ended it.</summary>
    public void Observe(double ahead, bool blocked)
    {
        furthestAhead = Math.Max(furthestAhead, ahead);
        wasBlocked |= blocked;
    }

    /// <summary>Called once a round, with GVT's advance.</summary>
    public void Adapt(in Counters counters, double advance, bool sharesCore)
    {
        if (fixedWidth is not null)
        {
            return;
        }

        double tolerable = sharesCore ? TolerableWasteOnSharedCore : TolerableWaste;
        long processed = counters.Processed - atSampleStart.Processed;
        long undone = counters.RolledBack - atSampleStart.RolledBack;
        if (undone > tolerable * Math.Max(processed, MinSample))
        {
            Shrink();
        }
        else if (wasBlocked && undone <= tolerable / 2 * processed && advance > 0 && double.IsFinite(advance))
        {
            Width = Width == 0 ? advance : Width + Math.Min(advance, Width / 8);
        }

        wasBlocked = false;
        if (processed >= MinSample || undone > tolerable * MinSample)
        {
            atSampleStart = counters;
            furthestAhead = 0;
        }
    }

    public void Shrink()
    {
        double used = furthestAhead > 0 ? Math.Min(Width, furthestAhead) : Width;
        Width = fixedWidth ?? 0.75 * used;
    }
}
