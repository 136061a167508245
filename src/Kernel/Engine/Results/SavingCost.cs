using Warpline.Execution;
using Warpline.State;
using Warpline.Types;

namespace Warpline.Statistics;

/// <summary>The field whose saving costs speculative events most.</summary>
/// <param name="Field">Its class and name.</param>
/// <param name="BytesPerEvent">What a copy of it costs, as the bytes whose plain copying would take as long.</param>
/// <param name="Share">The share of the events that run in its class.</param>
internal sealed record SavingCost(string Field, double BytesPerEvent, double Share)
{
    /// <summary>About how many components are measured.</summary>
    private const int Samples = 256;

    /// <summary>A cheaper field costs less than the rest of the history does.</summary>
    private const double LeastBytes = 256;

    public double Weight => BytesPerEvent * Share;

    /// <summary>
    /// Measures a sample of an LP's components, each weighted by its events. Null if no field costs much.
    /// </summary>
    public static SavingCost? Of(LpEngine engine)
    {
        long events = engine.Components.Members.Sum(component => (long)component.Load);
        long step = Math.Max(1, events / Samples);
        long passed = 0;
        Dictionary<string, (double Bytes, long Steps)> byField = [];
        foreach (Component component in engine.Components.Members)
        {
            long steps = ((passed + component.Load) / step) - (passed / step);
            passed += component.Load;
            StateLayout layout = component.Group.Layout;
            foreach (Leaf leaf in steps == 0 ? [] : layout.Objects.Where(leaf => layout.Roots.Contains(leaf.Offset)))
            {
                string field = layout.Describe(leaf.Field!);
                (double bytes, long before) = byField.GetValueOrDefault(field);
                byField[field] = (
                    bytes + (steps * (double)engine.Context.Graphs.CostOf(component, layout, leaf.Offset)),
                    before + steps
                );
            }
        }

        return byField
            .Select(field => new SavingCost(
                field.Key,
                field.Value.Bytes / field.Value.Steps,
                Math.Min(1, (double)field.Value.Steps * step / events)
            ))
            .Where(cost => cost.Weight >= LeastBytes)
            .MaxBy(cost => cost.Weight);
    }

    /// <summary>A sentence that names it, and says what to do.</summary>
    public string Advice() =>
        string.Create(
            System.Globalization.CultureInfo.InvariantCulture,
            $"The field that costs most to save is {Field}: as much as copying {BytesPerEvent:N0} bytes. "
                + $"Warpline's own collections save only their changes, and a [Constant] field nothing."
        );
}
