using Warpline.Components;
using Warpline.Plans;
using Warpline.Randomness;

namespace Warpline.Checkpoints;

/// <summary>
/// A digest of a model's groups, ports, statistics and saved fields. If those change, its checkpoints no longer fit.
/// </summary>
internal static class CheckpointSignature
{
    public static string Of(ModelPlan plan) =>
        Digest(plan, group =>
            $"{group.DigestOfClasses()} "
            + string.Join(' ', group.Classes.Select(one => Describe(one, one.Layout.Signature)))
        );

    /// <summary>Whether a checkpoint with this signature, of any format, can be restored into the model.</summary>
    public static bool Fits(string signature, ModelPlan plan) => signature == Of(plan) || signature == OfFormat1(plan);

    /// <summary>Null for a model that format 1 could not describe.</summary>
    private static string? OfFormat1(ModelPlan plan) =>
        plan.Groups.Exists(group => group.IsMixed)
            ? null
            : Digest(plan, group => Describe(group, plan.Format1.LayoutOf(group).Signature));

    private static string Digest(ModelPlan plan, Func<GroupPlan, string> describe) =>
        plan
            .Groups.Aggregate(0UL, (digest, group) =>
                Hash.Mix(digest + Hash.Text($"{group.Name} {group.Count} {describe(group)}"))
            )
            .ToString("x16", null);

    private static string Describe(ComponentGroup group, string fields)
    {
        IEnumerable<string> ports = group.Declared.Handlers.Concat(group.Declared.Outports).Select(port => port.Name);
        return $"{fields} {string.Join(' ', ports)} {string.Join(' ', group.Declared.Statistics)}"
            + string.Concat(group.Whole.Categories.Select(category => $" {category}"));
    }
}
