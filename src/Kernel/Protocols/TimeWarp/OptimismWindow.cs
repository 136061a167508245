using Warpline.Execution;

namespace Warpline.Protocols.TimeWarp;

/// <summary>
/// How far above GVT an LP may run. It narrows when much of the LP's work is rolled back, and widens when it held
/// the LP back for little cause. It takes its scale from GVT's own advance, so the model's unit of time does not matter.
/// </summary>
internal sealed class OptimismWindow(double? fixedWidth)
{
    private const int EventsPerJudgement = 32;

    private Counters judged;
    private double lead;
    private bool wasBlocked;

    public double Width { get; private set; } = fixedWidth ?? 0;

    /// <summary>Notes how far a turn got above GVT, and whether the window ended it.</summary>
    public void Observe(double ahead, bool blocked)
    {
        lead = Math.Max(lead, ahead);
        wasBlocked |= blocked;
    }

    /// <summary>Called once a round, with GVT's advance.</summary>
    public void Adapt(in Counters counters, double advance, bool sharesCore)
    {
        if (fixedWidth is not null)
        {
            return;
        }

        // A core that would otherwise be idle can afford more waste than one which another LP waits for.
        double wasteful = sharesCore ? 0.06 : 0.25;
        long processed = counters.Processed - judged.Processed;
        long undone = counters.RolledBack - judged.RolledBack;
        if (undone > wasteful * Math.Max(processed, EventsPerJudgement))
        {
            Shrink();
        }
        else if (wasBlocked && undone <= wasteful / 2 * processed && advance > 0 && double.IsFinite(advance))
        {
            Width = Width == 0 ? advance : Width + Math.Min(advance, Width / 8);
        }

        wasBlocked = false;
        if (processed >= EventsPerJudgement || undone > wasteful * EventsPerJudgement)
        {
            judged = counters;
            lead = 0;
        }
    }

    public void Shrink() => Width = fixedWidth ?? 0.75 * (lead > 0 ? Math.Min(Width, lead) : Width);
}
