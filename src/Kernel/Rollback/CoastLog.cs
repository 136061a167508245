using Warpline.Events;
using Warpline.Execution;
using Warpline.State;

namespace Warpline.Rollback;

/// <summary>
/// Periodic state saving for one component: a whole copy now and then, and the events since. A rollback restores a
/// copy and <em>coasts forward</em>, running those events again with their messages and statistics muted.
/// </summary>
internal sealed class CoastLog(Executive host)
{
    private const int MaxInterval = 256;

    private readonly List<Step> steps = [];
    private int untilCopy;
    private double events = 8;
    private double rollbacks = 1;

    public void Add(Component component, in Event e, long record, long firstUncommitted)
    {
        byte[]? copy = null;
        if (untilCopy == 0)
        {
            int needed = steps.FindLastIndex(step => step.Before is not null && step.Record <= firstUncommitted);
            if (needed > 0) steps.RemoveRange(0, needed);
            ByteWriter writer = host.Scratch;
            writer.Length = 0;
            component.Group.Layout.Write(component, writer, host.Plan.Codec);
            copy = writer.ToArray();
            untilCopy = Interval(copy.Length);
        }

        untilCopy--;
        events++;
        steps.Add(new Step(e, host.Boxes[e], record, e.Time > component.LastTime ? 0 : component.Ordinal, copy));
    }

    /// <summary>Puts the state back to what it was before a record.</summary>
    public void Restore(Component component, long record)
    {
        int undone = steps.Count - 1;
        while (steps[undone].Record != record) undone--;
        int from = undone;
        while (steps[from].Before is null) from--;

        var reader = new ByteReader(steps[from].Before);
        component.Group.Layout.Read(component, ref reader, host.Plan.Codec);
        uint ordinal = component.Ordinal;
        for (int i = from; i < undone; i++)
        {
            component.Ordinal = steps[i].Ordinal;
            host.Coast(component, steps[i].Event, steps[i].Box);
        }

        component.Ordinal = ordinal;
        rollbacks++;
        untilCopy = Math.Max(0, from == undone ? 0 : Interval(steps[from].Before!.Length) - (undone - from));
        steps.RemoveRange(undone, steps.Count - undone);
    }

    /// <summary>
    /// Copying every n events costs c / n for each, and coasting n / 2 for each rollback, so the best n is the root
    /// of 2c times the events per rollback. The cost c, in events, is judged from the copy's size.
    /// </summary>
    private int Interval(int bytes)
    {
        if (events > 4096) (events, rollbacks) = (events / 2, rollbacks / 2);
        return (int)Math.Clamp(Math.Sqrt(2 * (20 + (bytes / 32.0)) * events / rollbacks), 1, MaxInterval);
    }

    private readonly record struct Step(Event Event, object? Box, long Record, uint Ordinal, byte[]? Before);
}
