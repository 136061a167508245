using Warpline.Events;

namespace Warpline.Checking;

/// <summary>Runs every event, undoes it with up to fifteen others, and runs it again.</summary>
internal static class RollbackStage
{
    private const int MaxDepth = 16;

    public static string Run(Reference reference)
    {
        Stepper stepper = reference.Start();
        var random = new RandomStream(1);
        for (int first = 0, count; first < reference.Events.Count; first += count)
        {
            count = Math.Min(1 + random.Next(MaxDepth), reference.Events.Count - first);
            Undo(reference, stepper, first, count);
            for (int i = first; i < first + count; i++)
            {
                bool ran = stepper.Speculate();
                stepper.Commit();
                reference.Expect(i, stepper, ran);
            }
        }

        return FormattableString.Invariant($"undid {stepper.Host.Counters.RolledBack:N0} events and ran them again");
    }

    private static void Undo(Reference reference, Stepper stepper, int first, int count)
    {
        List<(int Index, Event Event)> premature = [];
        for (int i = first; i < first + count; i++)
        {
            bool ran = stepper.Speculate();
            if (!ran || !Event.AreTwins(stepper.Host.Current, reference.Events[i].Event)) reference.Expect(i, stepper, ran);
            premature.Add((i, stepper.Host.Current));
        }

        foreach ((int index, Event e) in premature.DistinctBy(at => at.Event.Target))
        {
            Component component = stepper.Host.Components[e.Target]!;
            stepper.Host.History.RollBack(component, e);
            reference.ExpectBefore(index, component, "is rolled back to");
        }
    }
}
