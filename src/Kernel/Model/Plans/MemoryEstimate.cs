using System.Globalization;
using Warpline.State;
using Warpline.Types;
using Warpline.Undo;

namespace Warpline.Plans;

/// <summary>
/// Estimates what a model needs before it is made, from a few members of each large group. It leaves out the pending
/// events and whatever the state grows to, so it errs low, and never refuses a model that fits.
/// </summary>
internal static class MemoryEstimate
{
    /// <summary>
    /// A smaller group is made soon enough, and making some of its members twice might double its memory.
    /// </summary>
    private const int LeastSampled = 64;

    private const int Samples = 4;
    private const double LeastShareToJudge = 0.01;
    private const string Remedy = "Make the model smaller, or run it on more memory or more nodes.";

    /// <summary>The members whose links are counted, in each of the samples.</summary>
    private const int WiredInSample = 16;

    /// <summary>A node's tables have a reference and an LP's number for every component of the model.</summary>
    private const int TableBytes = 10;

    /// <summary>Throws if a share of a model cannot fit in a process.</summary>
    /// <param name="plan">The model.</param>
    /// <param name="share">The share of its components that the process is to host.</param>
    /// <param name="available">The process's memory.</param>
    public static void Check(ModelPlan plan, double share, long available)
    {
        double tables = (double)plan.Components * TableBytes;
        (GroupPlan Group, double Bytes)[] groups =
        [
            .. plan
                .Groups.Where(group => group.Count >= LeastSampled)
                .Select(group => (group, group.Count * share * (StateBytes(plan, group) + LinkBytes(group)))),
        ];
        double needed = tables + groups.Sum(group => group.Bytes);
        if (needed <= available)
        {
            return;
        }

        (GroupPlan largest, double bytes) = groups.DefaultIfEmpty((plan.Groups[0], 0)).MaxBy(group => group.Item2);
        throw new ModelException(
            string.Create(
                CultureInfo.InvariantCulture,
                $"The model needs at least {Size(needed)} in this process before its first event, and "
                    + $"{Size(available)} is available. "
                    + $"The {largest.Count:N0} members of '{largest.Name}' take {Size(bytes)} of that. "
                    + $"{Remedy}"
            )
        );
    }

    /// <summary>
    /// What to say in place of the runtime's own words, which name no cause. If the set-up was under way, how far it
    /// got shows what it would need.
    /// </summary>
    public static string AfterRunningOut(SetUp? setUp)
    {
        long available = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;
        string need = setUp is { Stage: { } stage, Share: { } share and > LeastShareToJudge }
            ? string.Create(
                CultureInfo.InvariantCulture,
                $" It ran out at {100 * share:0}% of {stage.ToLowerInvariant()}, so it needs about "
                    + $"{Size(available / share)}."
            )
            : "";
        return $"The model needs more than the {Size(available)} of memory that this process may have.{need} {Remedy}";
    }

    private static string Size(double bytes) =>
        bytes < 1e9
            ? FormattableString.Invariant($"{bytes / 1e6:N0} MB")
            : FormattableString.Invariant($"{bytes / 1e9:N1} GB");

    /// <summary>The first index of each sample. They lie evenly through the group.</summary>
    private static IEnumerable<int> SampleOf(GroupPlan group) =>
        Enumerable
            .Range(0, Samples)
            .Select(sample => (int)((long)(group.Count - WiredInSample) * ((2 * sample) + 1) / (2 * Samples)));

    private static double StateBytes(ModelPlan plan, GroupPlan group) =>
        SampleOf(group).Min(index => StateBytes(plan, group, index));

    private static double LinkBytes(GroupPlan group)
    {
        var builder = new RouteBlock.Builder();

        // Members with the same routes share them, so only what the later ones add is certain to be needed by all.
        return SampleOf(group)
                .Min(index =>
                    Math.Max(0, builder.Wire(group, index, WiredInSample).Bytes - builder.Wire(group, index, 1).Bytes)
                ) / (double)WiredInSample;
    }

    /// <summary>
    /// What the factory allocates may be garbage, and what the member reaches may be shared. The lesser is its own.
    /// </summary>
    private static double StateBytes(ModelPlan plan, GroupPlan group, int index)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        Component component = group.Create(index);
        long allocated = GC.GetAllocatedBytesForCurrentThread() - before;
        Components.ComponentGroup own = group.ClassOf(index);
        long fields = Shape.Of(own.Type).Leaves.Select(leaf => leaf.Offset + leaf.Size).DefaultIfEmpty().Max();
        long reached = (2 * IntPtr.Size) + fields;
        try
        {
            FieldLog copy = default;
            new GraphSaver(plan.Objects).TrySave(component, own.Layout, ref copy, whole: true);
            reached += Math.Max(
                0,
                copy.Bytes
                    - (own.Layout.Fields.Words * sizeof(ulong))
                    - (own.Layout.Fields.References.Length * IntPtr.Size)
            );
        }
        catch (UnsaveableException)
        {
            // Its objects cannot be measured, so they count for nothing.
        }

        return Math.Min(allocated, reached) + (own.Cells * sizeof(double));
    }
}
