using System.Collections;
using System.IO.Enumeration;

namespace Warpline.Plans;

/// <summary>
/// Finds components by the names of components or groups, in which * stands for any text and ? for a character.
/// </summary>
internal static class ComponentPatterns
{
    /// <param name="plan">The model.</param>
    /// <param name="patterns">The patterns, with commas between them.</param>
    /// <param name="purpose">What an error calls them.</param>
    public static BitArray Match(ModelPlan plan, string patterns, string purpose)
    {
        var chosen = new BitArray(plan.Components);
        foreach (string pattern in patterns.Split(',', StringSplitOptions.TrimEntries))
        {
            if (plan.Groups.Sum(group => Choose(group, pattern, chosen)) == 0)
            {
                throw new ModelException(
                    $"No component matches the {purpose} {InputFile.Quote(pattern)}. "
                        + $"{Names.Suggest(pattern, plan.Groups.Select(group => group.Name))}"
                );
            }
        }

        return chosen;
    }

    /// <summary>The one component of exactly this name.</summary>
    public static int Find(ModelPlan plan, string name)
    {
        int bracket = name.LastIndexOf('[');
        foreach (GroupPlan group in plan.Groups)
        {
            if (group is { Count: 1 } && group.Name == name)
            {
                return group.First;
            }

            if (
                bracket > 0
                && group.Name == name[..bracket]
                && uint.TryParse(name[(bracket + 1)..^1], out uint index)
                && index < group.Count
            )
            {
                return group.First + (int)index;
            }
        }

        IEnumerable<string> known = plan.Groups.Where(group => group.Count > 0).Select(group => group.NameOf(0));
        throw new ModelException($"There is no component {InputFile.Quote(name)}. {Names.Suggest(name, known)}");
    }

    private static int Choose(GroupPlan group, string pattern, BitArray chosen)
    {
        bool whole =
            FileSystemName.MatchesSimpleExpression(pattern, group.Name)
            || FileSystemName.MatchesSimpleExpression(pattern, group.Family);
        int matches = 0;
        for (int index = 0; index < group.Count; index++)
        {
            if (!whole && !FileSystemName.MatchesSimpleExpression(pattern, new Member(group, index).Name))
            {
                continue;
            }

            chosen[group.First + index] = true;
            matches++;
        }

        return matches;
    }
}
