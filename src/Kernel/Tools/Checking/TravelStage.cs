using Warpline.Serialization;
using Warpline.Testing;

namespace Warpline.Checking;

/// <summary>
/// Delivers every message that is an object as a copy, made through the bytes that would cross between nodes.
/// </summary>
internal static class TravelStage
{
    public static string Run(ReferenceRun reference)
    {
        LpStepper stepper = reference.Start();
        long copied = 0;
        stepper.Substitute = (e, box) =>
        {
            // What a component sends to itself never leaves its LP.
            if (e.Sender == e.Target)
            {
                return box;
            }

            copied++;
            ObjectCodec codec = stepper.Engine.Plan.Codec;
            return codec.Read(codec.Write([box]))[0]!;
        };
        for (int i = 0; i < reference.Events.Count; i++)
        {
            reference.Expect(i, stepper, stepper.Step());
        }

        return FormattableString.Invariant($"delivered {copied:N0} messages as copies");
    }
}
