using System.Globalization;
using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Checking;

/// <summary>Gives the scramble test to the busiest components of each class.</summary>
internal static class ScrambleStage
{
    private const int PerClass = 3;

    public static string Run(ReferenceRun reference)
    {
        ModelPlan plan = reference.NewPlan();
        int[] chosen =
        [
            .. reference
                .Events.CountBy(seen => seen.Event.Target)
                .OrderByDescending(load => load.Value)
                .Select(load => plan.MemberOf(load.Key))
                .Where(member => Scramble.CanStandAlone(plan, member))
                .GroupBy(member => member.Class.Type)
                .SelectMany(alike => alike.Take(PerClass))
                .Select(member => member.Id),
        ];
        long stragglers = 0;
        long absorbed = 0;
        foreach ((int id, ScrambleResult result) in chosen.Zip(Scramble.Test(plan, chosen, reference.Events.Count)))
        {
            if (result.Difference is { } difference)
            {
                throw new FindingException(new Finding(difference) { Component = plan.NameOf(id) });
            }

            stragglers += result.Stragglers;
            absorbed += result.Absorbed;
        }

        return string.Create(
            CultureInfo.InvariantCulture,
            $"fed {chosen.Length} component{(chosen.Length == 1 ? "" : "s")} {stragglers:N0} stragglers, of "
                + $"which lookback procedures took {absorbed:N0}"
        );
    }
}
