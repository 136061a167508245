using System.Text.Json;
using System.Text.Json.Serialization;

namespace Warpline.Federating;

/// <summary>
/// The time services of the High Level Architecture, as Perumalla's tutorial gives them in section 3.
/// </summary>
internal enum Service
{
    Join = 1,

    /// <summary>Time advance request.</summary>
    Advance,

    /// <summary>Next event request.</summary>
    Next,

    /// <summary>Flush queue request.</summary>
    Flush,
    Resign,
}

/// <summary>A message from a federate. With no time it is in receive order, and arrives as early as it may.</summary>
internal sealed record Outgoing(double? Time = null, JsonElement? Payload = null, int Port = 0, JsonElement? Id = null);

/// <summary>
/// One step of a federate: what it sends and retracts, and what it then asks for. It is taken whole or not at all.
/// </summary>
internal sealed record Request([property: JsonRequired] Service Op)
{
    public long? Step { get; init; }

    public double? Time { get; init; }

    public double? Lookahead { get; init; }

    public DeliveryOrder? Order { get; init; }

    public Outgoing[]? Send { get; init; }

    public JsonElement[]? Retract { get; init; }
}

/// <summary>A message to a federate.</summary>
internal sealed record Incoming(string Id, double Time, string From, JsonElement Payload, bool? Tentative = null);

/// <summary>The answer to a step.</summary>
internal sealed record Reply(long Step, double Time, Incoming[] Events, string[] Retractions, bool End);

/// <summary>What a grant changed, so that a recovery need not decide it again.</summary>
/// <param name="Time">The time granted.</param>
/// <param name="Consumed">How many committed messages the federate has had.</param>
/// <param name="Barrier">The barrier at the time of the grant.</param>
/// <param name="Handed">The times of the tentative messages that it holds, by id.</param>
internal sealed record GrantState(double Time, long Consumed, double Barrier, Dictionary<string, double> Handed);

/// <summary>
/// A line of the log: a request, and later its reply. The memo is the reply's <see cref="GrantState"/> as JSON, so a
/// reply with none is a refusal.
/// </summary>
internal sealed record LoggedStep(string Federate, long Step, string Request, string? Reply = null, string? Memo = null)
{
    public bool IsRefused => Reply is not null && Memo is null;
}

/// <summary>A request cannot be taken. It has changed nothing, and may be corrected and made again.</summary>
internal sealed class BadRequestException(InvariantText message) : Exception(message.Take());

/// <summary>The JSON that federates speak, and that is logged.</summary>
internal static class FederateJson
{
    public const int MaxRequestBytes = 16 << 20;

    /// <summary>A null is left out in writing, so no parameter can be required in reading.</summary>
    private static JsonSerializerOptions Envelopes { get; } =
        new(Federate.PayloadJson)
        {
            DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
            RespectRequiredConstructorParameters = false,
        };

    public static string Write<T>(T value) => JsonSerializer.Serialize(value, Envelopes);

    public static T Read<T>(string json) => JsonSerializer.Deserialize<T>(json, Envelopes) ?? throw new JsonException();

    public static string Error(string message) => Write(new { error = new { message } });

    public static Request ReadRequest(string json)
    {
        try
        {
            return Read<Request>(json);
        }
        catch (JsonException error)
        {
            throw new BadRequestException(
                $"The request cannot be read at {InputFile.Quote(error.Path ?? "$")}. "
                    + $"It is a JSON object with 'op' (join, advance, next, flush or resign) and any of step, "
                    + $"time, lookahead, order, send and retract; "
                    + $"a message to send has time, payload, port and id."
            );
        }
    }
}
