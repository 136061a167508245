using System.Text.Json;
using Warpline.Plans;
using Warpline.Types;

namespace Warpline.Federating;

/// <summary>
/// Holds what a federate has sent until the barrier passes it. Until then a retraction just removes it, so the model
/// never sees a message that is not final.
/// </summary>
internal sealed class FederateOutbox
{
    private readonly SortedDictionary<(double Time, long Number), (int Port, string Payload, string? Id)> held = [];
    private readonly Dictionary<string, (double Time, long Number)> named = [];
    private readonly Member member;
    private readonly Federate parser;
    private readonly int ports;
    private long sent;

    public FederateOutbox(Member member)
    {
        this.member = member;
        parser = (Federate)member.Group.Create(member.Index);
        List<Wire> wires = [];
        member.Group.GetWires(member.Index, member.Group.Declared.Outports[0], wires);
        ports =
            wires is [] ? 0
            : wires[0].Element == Wire.Indexed ? wires[0].To.Member.Group.Count
            : wires[^1].Element + 1;
    }

    public double Earliest => held.Count == 0 ? double.PositiveInfinity : held.Keys.First().Time;

    /// <summary>
    /// Takes a step's retractions and then its messages, or none of them. None may lie before <paramref name="bound"/>.
    /// </summary>
    public void Take(Request request, double bound)
    {
        HashSet<string> retracted = [];
        HashSet<string> fresh = [];
        foreach (string id in (request.Retract ?? []).Select(NameOf))
        {
            if (!IsOpen(id) || !retracted.Add(id))
            {
                throw new BadRequestException(
                    $"The message {InputFile.Quote(id)} cannot be retracted: none of that id is due at "
                        + $"{bound} or later, which is the granted time plus the lookahead."
                );
            }
        }

        var messages = (request.Send ?? [])
            .Select(message =>
            {
                double time = message?.Time ?? bound;
                string? id = message?.Id is { } given ? NameOf(given) : null;
                if (message is null || !double.IsFinite(time) || time < bound)
                {
                    throw new BadRequestException(
                        $"A message cannot be sent for time {time}. The earliest is {bound}: "
                            + $"the granted time plus the lookahead, and after a grant later than that time."
                    );
                }

                if (id is not null && ((IsOpen(id) && !retracted.Contains(id)) || !fresh.Add(id)))
                {
                    throw new BadRequestException(
                        $"Two messages have the id {InputFile.Quote(id)}. Give each its own."
                    );
                }

                if ((uint)message.Port >= ports)
                {
                    throw new BadRequestException(
                        $"There is no {member.Name}.Out[{message.Port}]: "
                            + $"the model has connected {ports} outports, which count from 0."
                    );
                }

                return (
                    Time: time + 0.0,
                    Message: (message.Port, Payload: Checked(message.Payload?.GetRawText() ?? "{}"), Id: id)
                );
            })
            .ToArray();

        foreach (string id in retracted)
        {
            if (named.Remove(id, out (double, long) key))
            {
                held.Remove(key);
            }
        }

        foreach ((double time, (int Port, string Payload, string? Id) message) in messages)
        {
            held[(time, ++sent)] = message;
            if (message.Id is not null)
            {
                named[message.Id] = (time, sent);
            }
        }

        bool IsOpen(string id) => named.TryGetValue(id, out (double Time, long) key) && key.Time >= bound;
    }

    /// <summary>
    /// Gives up the messages before a time. Those of one time go together, so their ordinals do not depend on what was
    /// retracted.
    /// </summary>
    public void Release(double barrier, List<Injection>? into)
    {
        for ((double last, int ordinal) = (-1, 0); Earliest < barrier; )
        {
            ((double Time, long) key, (int port, string payload, string? id)) = held.First();
            (last, ordinal) = (key.Time, key.Time == last ? ordinal + 1 : 0);
            held.Remove(key);
            if (id is not null && named.GetValueOrDefault(id) == key)
            {
                named.Remove(id);
            }

            into?.Add(new Injection(member.Id, last, ordinal, port, payload));
        }
    }

    private static string NameOf(JsonElement id) =>
        id.ValueKind is JsonValueKind.String or JsonValueKind.Number
            ? id.ToString()
            : throw new BadRequestException($"An id is a string or a number.");

    private string Checked(string payload)
    {
        try
        {
            parser.Parse(payload, out _);
            return payload;
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // The payload's own constructor may refuse it too.
            Type type = member.Group.Declared.Outports[0].Payload;
            string fields =
                type.IsPrimitive || type.IsEnum || type == typeof(string)
                    ? ""
                    : $", which has {{ "
                        + $"{string.Join(", ", Shape.FieldsOf(type).Select(field => JsonNamingPolicy.CamelCase.ConvertName(Shape.NameOf(field))))} "
                        + $"}}";
            string why = error is JsonException json
                ? $"see {InputFile.Quote(json.Path ?? "$")}"
                : error.Message.TrimEnd('.');
            throw new BadRequestException(
                $"The payload {InputFile.Quote(payload)} is not a {TypeCatalog.Spell(type)}{fields}: {why}."
            );
        }
    }
}
