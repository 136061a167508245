using Warpline.Plans;
using Warpline.Testing;
using Warpline.Types;

namespace Warpline.Checking;

/// <summary>One way of running a model that must give what the run in order gave.</summary>
/// <param name="Name">Its name in the report.</param>
/// <param name="Advice">What a fault in this stage usually means.</param>
/// <param name="Run">Returns what it did, in a phrase, or throws a <see cref="FindingException"/>.</param>
internal sealed record Stage(string Name, string Advice, Func<ReferenceRun, string> Run);

/// <summary>How a stage ended. <paramref name="Finding"/> is null if it passed.</summary>
internal sealed record StageResult(Stage Stage, string Done, Finding? Finding, IReadOnlyList<string> Suspects);

/// <summary>
/// Tests a model's determinism, rollback and declarations, in stages that each add one way for it to go wrong.
/// </summary>
internal static class ModelCheck
{
    public const int DefaultEvents = 20_000;

    /// <summary>Each event's readings are kept in memory.</summary>
    public const int MaxEvents = 5_000_000;

    private static readonly Stage Travel = new(
        "travel",
        "The result depends on whether a message is the very object that was sent, and from another node "
            + "it is a copy. Look for a comparison by reference: ==, Contains or a key, on a class with no "
            + "Equals or on a record that holds an array or a collection.",
        TravelStage.Run
    );

    public static IReadOnlyList<Stage> Stages { get; } =
    [
        new("in-order", "", InOrder),
        new(
            "replay",
            "The same seed gave another run. Look for a static, the wall clock, an unseeded Random or a hash "
                + "code in the component, or a factory that counts its calls.",
            Replay
        ),
        new(
            "rollback",
            "An event that was undone left a trace. "
                + "Look for state outside the component's fields, or shared with another component.",
            RollbackStage.Run
        ),
        new(
            "reverse",
            "A reverse handler does not undo its handler. Keep what the handler overwrites in ReverseMemo.",
            RollbackStage.RunInReverse
        ),
        new(
            "scramble",
            "A declaration promises too much. Look at the component's Impact times, lookback procedures, "
                + "VirtualLookbackTime and Guard.",
            ScrambleStage.Run
        ),
        new(
            "checkpoint",
            "The run went on differently from a checkpoint. "
                + "Look for state outside the component's fields, or an object known by its identity.",
            CheckpointStage.Run
        ),
        new(
            "several-lps",
            "The result depends on placement. Look for an object that components share, or a factory that "
                + "depends on the order of its calls.",
            PlacementStage.Run
        ),
        Travel,
        new(
            "second-process",
            "The result differs between processes. "
                + "Look for the hash code of a string, a tuple or an object, or for the order of an "
                + "ImmutableDictionary, ImmutableHashSet or ConcurrentDictionary, which follows from such "
                + "hash codes.",
            SecondProcessStage.Run
        ),
    ];

    /// <summary>
    /// Runs the stages as they are enumerated, up to the first that finds a fault: later ones would only find it again.
    /// </summary>
    public static IEnumerable<StageResult> Run(
        ModelPlan plan,
        int events = DefaultEvents,
        Func<byte[]>? observeElsewhere = null
    )
    {
        var reference = new ReferenceRun(plan, events) { ObserveElsewhere = observeElsewhere };
        foreach (Stage stage in Stages)
        {
            StageResult result = RunStage(stage, reference);

            // These stages copy messages too, and their own advice would hide that cause.
            bool mayBeTravel = result is { Finding: not null, Suspects: [], Stage.Name: "checkpoint" or "several-lps" };
            if (mayBeTravel && RunStage(Travel, reference).Finding is not null)
            {
                result = result with { Suspects = [Travel.Advice] };
            }

            yield return result;
            if (result.Finding is not null)
            {
                yield break;
            }
        }
    }

    private static StageResult RunStage(Stage stage, ReferenceRun reference)
    {
        try
        {
            return new StageResult(stage, stage.Run(reference), null, []);
        }
        catch (ModelException) when (stage == Stages[0])
        {
            // A model that cannot even be made is bad input, as it is for a run. Later, the same error is a difference.
            throw;
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            Finding finding = error switch
            {
                FindingException found => found.Finding,
                SimulationException failed => Finding.Of(failed.Failure),
                ModelException or InvalidDataException or UnsaveableException or SpeculationException => new Finding(
                    error.Message
                ),
                _ => new Finding($"{error.GetType().Name}: {error.Message}") { Stack = error.StackTrace ?? "" },
            };
            return new StageResult(stage, "", finding, reference.Suspects);
        }
    }

    private static string InOrder(ReferenceRun reference)
    {
        reference.Record();

        // The record may end inside a zero-delay loop, or before another failure at the same time.
        if (!reference.IsWhole)
        {
            SequentialRun.Run(reference.NewPlan());
        }

        return reference.IsWhole
            ? FormattableString.Invariant($"ran all {reference.Events.Count:N0} events")
            : FormattableString.Invariant(
                $"ran the first {reference.Events.Count:N0} events, to time {reference.Options.Until:G6}"
            );
    }

    private static string Replay(ReferenceRun reference)
    {
        LpStepper stepper = reference.Start();

        // A node makes components again, from the same description, whenever they move.
        var again = new LpStepper(stepper.Engine.Plan);
        again.Engine.Start();
        reference.ExpectAll(again, next: 0, "is, when its factory is called again,");
        for (int i = 0; i < reference.Events.Count; i++)
        {
            reference.Expect(i, stepper, stepper.Step());
        }

        return "built and ran the model again";
    }
}
