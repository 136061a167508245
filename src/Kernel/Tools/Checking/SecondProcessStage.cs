using Warpline.Events;
using Warpline.Plans;
using Warpline.Serialization;

namespace Warpline.Checking;

/// <summary>
/// Holds a run in another process to the one in this. The hash codes of strings, tuples and objects differ between
/// processes and never within one, so no other stage can find what depends on them.
/// </summary>
internal static class SecondProcessStage
{
    /// <summary>A few keys may have the same order in two processes by chance, so more are tried.</summary>
    private const int Processes = 3;

    private static readonly Reading.Phrase Unknown = new("another value");

    /// <summary>
    /// What the second process does: runs the model in order, and returns the digests of what it observes.
    /// </summary>
    public static byte[] Observe(ModelPlan plan, int events)
    {
        var writer = new ByteWriter();
        var run = new ReferenceRun(plan, events);
        try
        {
            run.Record();
        }
        catch (Exception error) when (error is SimulationException or FindingException)
        {
            // The events so far show where it began to differ from the first process, which had no fault.
        }

        foreach (Observation seen in run.Events)
        {
            writer.Write(seen.Event.ForStorage());
            writer.Write(seen.Payload.Digest);
            writer.WriteSpan<ulong>([.. seen.Fields.Concat(seen.Effects).Select(reading => reading.Digest)]);
        }

        return writer.ToArray();
    }

    public static string Run(ReferenceRun reference)
    {
        if (reference.ObserveElsewhere is null)
        {
            return "had no second process to run in";
        }

        for (int process = 0; process < Processes; process++)
        {
            Compare(reference, reference.ObserveElsewhere());
        }

        return $"built and ran the model in {Processes} other processes";
    }

    private static void Compare(ReferenceRun reference, byte[] observed)
    {
        var reader = new ByteReader(observed);
        for (int i = 0; i < reference.Events.Count; i++)
        {
            Observation? actual = reader.AtEnd ? null : Read(ref reader, reference.Events[i]);
            if (reference.Compare(i, actual) is { } finding)
            {
                throw new FindingException(finding);
            }
        }
    }

    /// <summary>Only digests were written, so the names come from the same event in this process.</summary>
    private static Observation Read(ref ByteReader reader, Observation expected)
    {
        Event e = reader.Read<Event>();
        Reading payload = WithDigest(expected.Payload, reader.Read<ulong>());
        ulong[] digests = reader.ReadSpan<ulong>().ToArray();
        Reading[] fields = [.. expected.Fields.Zip(digests, WithDigest)];
        Reading[] effects = [.. expected.Effects.Zip(digests.Skip(fields.Length), WithDigest)];
        return new Observation(e, payload, fields, effects, Fault: null);
    }

    private static Reading WithDigest(Reading like, ulong digest) => like with { Digest = digest, Sample = Unknown };
}
