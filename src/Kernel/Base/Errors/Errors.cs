namespace Warpline;

/// <summary>A model, parameter or input file is wrong, and no event has run. The message says what to fix.</summary>
/// <param name="message">What is wrong, where, and how to fix it.</param>
public sealed class ModelException(string message) : Exception(message);

/// <summary>Why a run failed.</summary>
/// <param name="Component">The component's name, such as <c>server[3]</c>.</param>
/// <param name="Time">The simulated time.</param>
/// <param name="Port">
/// The inport or timer that was being handled, <c>Start</c>, or <c>its declarations</c> if one of those proved wrong.
/// </param>
/// <param name="Message">The exception's type and message, or the rule that was broken.</param>
/// <param name="Stack">The frames of the model's own code; empty if a rule was broken.</param>
public sealed record Failure(string Component, double Time, string Port, string Message, string Stack)
{
    /// <summary>The component's fields and processes as the event left them, one to a line.</summary>
    public string Fields { get; init; } = "";

    /// <summary>The component's last few events, one to a line; empty if they are not known.</summary>
    public string RecentEvents { get; init; } = "";

    /// <inheritdoc/>
    public override string ToString() =>
        FormattableString.Invariant($"{Component} failed at time {Time} in {Port}: {Message}");
}

/// <summary>A handler broke one of the engine's rules. The message says it all, so no stack is shown.</summary>
internal sealed class RuleException(InvariantText message) : InvalidOperationException(message.Take());
