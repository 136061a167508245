using System.Text.Json;
using Warpline.Plans;
using Warpline.Types;

namespace Warpline.Federating;

/// <summary>
/// What a checkpoint keeps of an outbox. <paramref name="Sent"/> counts all the messages that it has taken.
/// </summary>
internal sealed record SavedOutbox(long Sent, HeldMessage[] Messages);

/// <summary>A federate's message. <paramref name="Number"/> is its place in the order of sending.</summary>
internal sealed record HeldMessage(double Time, long Number, int Port, string Payload, string? Id);

/// <summary>
/// Holds what a federate has sent until the barrier passes it. Until then a retraction just removes it, so the model
/// never sees a message that is not final.
/// </summary>
internal sealed class FederateOutbox
{
    // The messages by time and then in order of sending, and the keys of those that have an id.
    private readonly SortedDictionary<(double Time, long Number), HeldMessage> held = [];
    private readonly Dictionary<string, (double Time, long Number)> named = [];
    private readonly Member member;
    private readonly Federate parser;
    private readonly int ports;
    private long sent;

    public FederateOutbox(Member member, SavedOutbox? saved)
    {
        sent = saved?.Sent ?? 0;
        foreach (HeldMessage message in (saved?.Messages ?? []).OrderBy(message => message.Number))
        {
            Hold(message);
        }

        this.member = member;
        parser = (Federate)member.Group.Create(member.Index);
        List<Wire> wires = [];
        member.Group.GetWires(member.Index, member.Group.Declared.Outports[0], wires);
        ports = wires switch
        {
            [] => 0,
            [{ Element: Wire.Indexed } all, ..] => all.To.Member.Group.Count,
            [.., var last] => last.Element + 1,
        };
    }

    public double Earliest => held.Count == 0 ? double.PositiveInfinity : held.Keys.First().Time;

    /// <summary>
    /// Takes a step's retractions and then its messages, or none of them. None may lie before <paramref name="bound"/>.
    /// </summary>
    public void Take(Request request, double bound)
    {
        HashSet<string> retracted = [];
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

        HashSet<string> newIds = [];
        List<HeldMessage> messages = [];
        foreach (Outgoing? outgoing in request.Send ?? [])
        {
            double time = outgoing?.Time ?? bound;
            string? id = outgoing?.Id is { } given ? NameOf(given) : null;
            if (outgoing is null || !double.IsFinite(time) || time < bound)
            {
                throw new BadRequestException(
                    $"A message cannot be sent for time {time}. The earliest is {bound}: "
                        + $"the granted time plus the lookahead, and after a grant later than that time."
                );
            }

            if (id is not null)
            {
                bool isInUse = IsOpen(id) && !retracted.Contains(id);
                if (isInUse || !newIds.Add(id))
                {
                    throw new BadRequestException(
                        $"Two messages have the id {InputFile.Quote(id)}. Give each its own."
                    );
                }
            }

            string payload = outgoing.Payload?.GetRawText() ?? "{}";
            CheckPort(outgoing.Port);
            CheckPayload(payload);

            // Adding zero turns -0 into 0.
            messages.Add(new HeldMessage(time + 0.0, sent + messages.Count + 1, outgoing.Port, payload, id));
        }

        // All is valid, so nothing from here on can fail.

        foreach (string id in retracted)
        {
            if (named.Remove(id, out (double, long) key))
            {
                held.Remove(key);
            }
        }

        messages.ForEach(Hold);
        sent += messages.Count;

        bool IsOpen(string id) => named.TryGetValue(id, out (double Time, long) key) && key.Time >= bound;
    }

    /// <summary>
    /// Removes the messages before a time. Those of one time go together, so their ordinals do not depend on what was
    /// retracted.
    /// </summary>
    public void Release(double barrier, List<Injection>? into)
    {
        double previousTime = -1;
        int ordinal = 0;
        while (Earliest < barrier)
        {
            ((double, long) key, HeldMessage message) = held.First();
            ordinal = message.Time == previousTime ? ordinal + 1 : 0;
            previousTime = message.Time;
            held.Remove(key);
            if (message.Id is { } id && named.GetValueOrDefault(id) == key)
            {
                named.Remove(id);
            }

            into?.Add(new Injection(member.Id, message.Time, ordinal, message.Port, message.Payload));
        }
    }

    public SavedOutbox Save() => new(sent, [.. held.Values]);

    private static string NameOf(JsonElement id) =>
        id.ValueKind is JsonValueKind.String or JsonValueKind.Number
            ? id.ToString()
            : throw new BadRequestException($"An id is a string or a number.");

    /// <summary>A payload type's fields as JSON names them, for an error's message.</summary>
    private static string DescribeFields(Type type)
    {
        if (type.IsPrimitive || type.IsEnum || type == typeof(string))
        {
            return "";
        }

        IEnumerable<string> names = Shape
            .FieldsOf(type)
            .Select(Shape.NameOf)
            .Select(JsonNamingPolicy.CamelCase.ConvertName);
        return $", which has {{ {string.Join(", ", names)} }}";
    }

    private void Hold(HeldMessage message)
    {
        held[(message.Time, message.Number)] = message;
        if (message.Id is not null)
        {
            named[message.Id] = (message.Time, message.Number);
        }
    }

    private void CheckPort(int port)
    {
        if ((uint)port >= ports)
        {
            throw new BadRequestException(
                $"There is no {member.Name}.Out[{port}]: the model has connected {ports} outports, which count from 0."
            );
        }
    }

    private void CheckPayload(string payload)
    {
        try
        {
            parser.Parse(payload);
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // The payload's own constructor may refuse it too.
            Type type = member.Group.Declared.Outports[0].Payload;
            string fields = DescribeFields(type);
            string why = error is JsonException json
                ? $"see {InputFile.Quote(json.Path ?? "$")}"
                : error.Message.TrimEnd('.');
            throw new BadRequestException(
                $"The payload {InputFile.Quote(payload)} is not a {TypeCatalog.Spell(type)}{fields}: {why}."
            );
        }
    }
}
