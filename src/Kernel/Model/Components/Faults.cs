using Warpline.Events;

namespace Warpline.Components;

/// <summary>A chain of zero-delay events reached the model's limit.</summary>
internal sealed class ZeroDelayLoopException : InvalidOperationException;

/// <summary>A process has ended with an exception that nothing awaits.</summary>
/// <param name="error">The exception. Its stack has each await that it has passed through.</param>
/// <param name="origin">Says where the process was spawned.</param>
internal sealed class ProcessException(Exception error, string origin) : InvalidOperationException(origin, error);

/// <summary>
/// Turns exceptions into notes, and committed notes into failures that read the same under every protocol.
/// </summary>
internal static class Faults
{
    private const int MaxNamesInLoop = 10;

    // The engine's own frames differ by protocol, and tell the modeller nothing.
    private static readonly string[] EngineFrames =
    [
        "at Warpline.Component.",
        "at Warpline.Components.",
        "at Warpline.Execution.",
        "at Warpline.Routing.",
        "at Warpline.Rollback.",
        "at Warpline.Processes.",
        "at Warpline.Statistics.FinalReport.",
        "at Warpline.CompilerServices.",
        "--- ",
    ];

    public static Note NoteOf(in Event cause, Exception error) =>
        error switch
        {
            ZeroDelayLoopException => new Note(cause, NoteKind.Loop),
            RuleException => new Note(cause, NoteKind.Fault, error.Message),
            ProcessException { InnerException: { } inner } => NoteOf(cause, inner) with
            {
                Stack = $"{ModelFrames(inner)}\n{error.Message}",
            },
            _ => new Note(cause, NoteKind.Fault, $"{error.GetType().Name}: {error.Message}", ModelFrames(error)),
        };

    /// <summary>
    /// Describes a fault. <paramref name="loopMembers"/> are the components that were last in a long zero-delay chain.
    /// </summary>
    public static Failure Describe(IModelView model, Note fault, IEnumerable<int> loopMembers)
    {
        if (fault.Declarer is { } declarer)
        {
            return new Failure(model.NameOf(declarer), fault.Cause.Time, "its declarations", fault.Text, "");
        }

        if (fault.Kind != NoteKind.Loop)
        {
            return At(model, fault.Cause, fault.Text, fault.Stack) with
            {
                Fields = fault.Fields,
                RecentEvents = fault.RecentEvents,
            };
        }

        int[] members = [.. loopMembers.Append(fault.Cause.Target).Distinct().Order()];
        string names = string.Join(", ", members.Take(MaxNamesInLoop).Select(model.NameOf));
        if (members.Length > MaxNamesInLoop)
        {
            names += $" and {members.Length - MaxNamesInLoop} more";
        }

        return At(
            model,
            fault.Cause,
            $"A zero-delay loop through {names} has caused {model.MaxZeroDelayChain} events in a row. "
                + "Give one of its sends a delay, or raise the model's MaxZeroDelayChain if the chain does end."
        );
    }

    public static Failure NotRepeatable(IModelView model, in Event e, Exception error) =>
        At(
            model,
            e,
            $"The handler threw {error.GetType().Name} when it was run again on the same state, so it "
                + $"depends on something outside its fields.",
            ModelFrames(error)
        );

    public static Failure NotReversible(IModelView model, in Event e, Exception error) =>
        At(model, e, $"The reverse handler threw {error.GetType().Name}: {error.Message}", ModelFrames(error));

    public static Failure At(IModelView model, in Event e, string message, string stack = "")
    {
        // Only the event that stands for Start has rank 0.
        string port = e.Rank == 0 ? "Start" : model.GroupOf(e.Target).Declared.Handlers[e.Port].Name;
        return new Failure(model.NameOf(e.Target), e.Time, port, message, stack);
    }

    private static string ModelFrames(Exception error) =>
        string.Join(
            '\n',
            (error.StackTrace ?? "")
                .Split('\n')
                .Select(line => line.Trim())
                .Where(line => !EngineFrames.Any(prefix => line.StartsWith(prefix, StringComparison.Ordinal)))
                .Where(line => !line.Contains("(Delivery __event)", StringComparison.Ordinal))
        );
}
