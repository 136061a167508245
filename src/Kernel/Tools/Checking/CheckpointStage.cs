using Warpline.Checkpoints;
using Warpline.Testing;

namespace Warpline.Checking;

/// <summary>Moves the run to newly built components several times, through the bytes of a checkpoint.</summary>
internal static class CheckpointStage
{
    private const int Checkpoints = 8;

    public static string Run(ReferenceRun reference)
    {
        LpStepper stepper = reference.Start();
        if (stepper.Engine.Plan.Unsaveable is { } reason)
        {
            return $"took no checkpoint, as no run of it can: {reason}";
        }

        int taken = 0;
        for (int i = 0; i < reference.Events.Count; i++)
        {
            // A checkpoint never falls between two events of one time.
            double previous = i == 0 ? 0 : reference.Events[i - 1].Event.Time;
            if (i >= (long)taken * reference.Events.Count / Checkpoints && reference.Events[i].Event.Time > previous)
            {
                stepper = Move(reference, stepper, i);
                taken++;
            }

            reference.Expect(i, stepper, stepper.Step());
        }

        Move(reference, stepper, reference.Events.Count);
        return $"saved and restored {taken + 1} checkpoint{(taken == 0 ? "" : "s")}";
    }

    private static LpStepper Move(ReferenceRun reference, LpStepper from, int next)
    {
        var to = new LpStepper(reference.NewPlan());
        foreach (CheckpointPart part in CheckpointPart.Capture(from.Engine))
        {
            part.Restore(to.Engine);
        }

        reference.ExpectAll(to, next, "is restored from a checkpoint as");
        return to;
    }
}
