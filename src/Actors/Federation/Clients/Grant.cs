using System.Text.Json;

namespace Warpline;

/// <summary>The answer to a federate's request for time.</summary>
/// <param name="Time">The federate's logical time from now on.</param>
/// <param name="Events">The messages delivered with it, in the model's event order.</param>
/// <param name="Retractions">
/// The ids of tentative messages that turned out wrong. Undo them before handling <paramref name="Events"/>.
/// </param>
/// <param name="End">Whether the run has reached its end, so that there is nothing more to ask for.</param>
public sealed record Grant(
    double Time,
    IReadOnlyList<FederateEvent> Events,
    IReadOnlyList<string> Retractions,
    bool End
);

/// <summary>A message that a model sent to a federate.</summary>
/// <param name="Id">Names it in a retraction.</param>
/// <param name="Time">Its timestamp.</param>
/// <param name="From">The component that sent it.</param>
/// <param name="Payload">What it carries.</param>
/// <param name="Tentative">Whether it may yet be retracted. Only a flush delivers such messages.</param>
public sealed record FederateEvent(string Id, double Time, string From, JsonElement Payload, bool Tentative)
{
    /// <summary>The payload as a .NET value.</summary>
    public T Read<T>() => Payload.Deserialize<T>(Federate.PayloadJson)!;
}

/// <summary>A run refused a federate's request, or could not be reached. The message says what to fix.</summary>
/// <param name="message">What is wrong.</param>
public sealed class FederateException(string message) : Exception(message);
