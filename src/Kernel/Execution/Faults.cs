using Warpline.Events;
using Warpline.Plans;

namespace Warpline.Execution;

/// <summary>A chain of zero-delay events reached the model's limit.</summary>
internal sealed class ZeroDelayLoopException : InvalidOperationException;

/// <summary>Turns exceptions into notes, and committed notes into failures that read the same under every protocol.</summary>
internal static class Faults
{
    public static Note NoteOf(in Event cause, Exception error) =>
        error switch
        {
            ZeroDelayLoopException => new Note(cause, NoteKind.Loop),
            RuleException => new Note(cause, NoteKind.Fault, Text: error.Message),
            _ => new Note(
                cause,
                NoteKind.Fault,
                Text: $"{error.GetType().Name}: {error.Message}",
                Stack: ModelFrames(error)
            ),
        };

    /// <summary>Describes a fault. <paramref name="witnesses"/> are the components that were last in a long zero-delay chain.</summary>
    public static Failure Describe(ModelPlan plan, Note fault, IEnumerable<int> witnesses)
    {
        if (fault is { Kind: NoteKind.Fault, Output: > 0 })
        {
            return new Failure(plan.NameOf(fault.Output - 1), fault.Cause.Time, "its declarations", fault.Text, "");
        }

        if (fault.Kind != NoteKind.Loop)
        {
            return At(plan, fault.Cause, fault.Text, fault.Stack);
        }

        int[] members = [.. witnesses.Append(fault.Cause.Target).Distinct().Order()];
        string names =
            string.Join(", ", members.Take(10).Select(plan.NameOf))
            + (members.Length > 10 ? $" and {members.Length - 10} more" : "");
        return At(
            plan,
            fault.Cause,
            $"A zero-delay loop through {names} has caused {plan.Description.MaxZeroDelayChain} events in a row. "
                + "Give one of its sends a delay, or raise the model's MaxZeroDelayChain if the chain does end."
        );
    }

    public static Failure NotRepeatable(ModelPlan plan, in Event e, Exception error) =>
        At(
            plan,
            e,
            $"The handler threw {error.GetType().Name} when it was run again on the same state, so it depends on something outside its fields.",
            ModelFrames(error)
        );

    public static Failure NotReversible(ModelPlan plan, in Event e, Exception error) =>
        At(plan, e, $"The reverse handler threw {error.GetType().Name}: {error.Message}", ModelFrames(error));

    public static Failure At(ModelPlan plan, in Event e, string message, string stack = "")
    {
        Member target = plan.MemberOf(e.Target);
        return new Failure(
            target.Name,
            e.Time,
            e.Rank == 0 ? "Start" : target.Group.Declared.Handlers[e.Port].Name,
            message,
            stack
        );
    }

    // The engine's frames differ by protocol, and tell the modeller nothing.
    private static string ModelFrames(Exception error) =>
        string.Join(
            '\n',
            (error.StackTrace ?? "")
                .Split('\n')
                .Select(line => line.Trim())
                .Where(line =>
                    !line.StartsWith("at Warpline.Execution.", StringComparison.Ordinal)
                    && !line.StartsWith("at Warpline.Component.", StringComparison.Ordinal)
                )
        );
}
