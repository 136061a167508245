using Warpline.Events;
using Warpline.Testing;

namespace Warpline.Checking;

/// <summary>Runs every event, undoes it with up to fifteen others, and runs it again.</summary>
internal static class RollbackStage
{
    private const int MaxDepth = 16;

    public static string Run(ReferenceRun reference) => Run(reference, StateSaving.Incremental);

    /// <summary>The same with reverse handlers, whose work is held to the copies that the run in order took.</summary>
    public static string RunInReverse(ReferenceRun reference) =>
        reference.NewPlan().Classes.Any(group => group.Declared.Reverses.Count > 0)
            ? Run(reference, StateSaving.Reverse)
            : "found no reverse handlers";

    private static string Run(ReferenceRun reference, StateSaving saving)
    {
        LpStepper stepper = reference.Start(
            new Tuning { State = new Dictionary<string, StateSaving> { [Tuning.Everyone] = saving } }
        );
        var random = new RandomStream(1);
        int first = 0;
        while (first < reference.Events.Count)
        {
            int depth = Math.Min(1 + random.Next(MaxDepth), reference.Events.Count - first);
            int count = Enumerable.Range(first, depth).TakeWhile(MayBeUndone).Count();
            if (count == 0)
            {
                reference.Expect(first, stepper, stepper.Step());
                first++;
                continue;
            }

            Undo(reference, stepper, first, count);
            for (int i = first; i < first + count; i++)
            {
                bool ran = stepper.Speculate();
                stepper.Commit();
                reference.Expect(i, stepper, ran);
            }

            first += count;
        }

        return FormattableString.Invariant($"undid {stepper.Engine.Counters.RolledBack:N0} events and ran them again");

        // No protocol ever undoes an event of a conservative component.
        bool MayBeUndone(int index)
        {
            Component target = stepper.Engine.Components.MemberAt(reference.Events[index].Event.Target);
            return !stepper.Engine.Node.IsConservative(target.Group);
        }
    }

    /// <summary>
    /// Runs some events speculatively, rolls them back, and checks that their components are as before.
    /// </summary>
    private static void Undo(ReferenceRun reference, LpStepper stepper, int first, int count)
    {
        List<(int Index, Event Event)> speculative = [];
        for (int i = first; i < first + count; i++)
        {
            bool ran = stepper.Speculate();
            if (!ran || !Event.AreAlike(stepper.Engine.Context.Current, reference.Events[i].Event))
            {
                reference.Expect(i, stepper, ran);
            }

            speculative.Add((i, stepper.Engine.Context.Current));
        }

        foreach ((int index, Event e) in speculative.DistinctBy(at => at.Event.Target))
        {
            stepper.Engine.Rollback.RollBack(stepper.Engine.Components.ReceiverAt(e.Target), e);
            reference.ExpectBefore(index, stepper.Engine.Components.MemberAt(e.Target), "is rolled back to");
        }
    }
}
