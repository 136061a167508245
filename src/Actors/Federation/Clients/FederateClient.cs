using System.Text.Json;
using Warpline.Federating;

namespace Warpline;

/// <summary>
/// An outside program's part in a run: the time services of the High Level Architecture. What it sends and retracts
/// goes with its next request, and is dropped if that is refused. Make one request at a time.
/// </summary>
public sealed class FederateClient : IDisposable
{
    private readonly ILine line;
    private readonly OrderedDictionary<long, Outgoing> unsent = [];
    private readonly List<JsonElement> retracted = [];
    private long step;
    private long lastHandle;

    private FederateClient(ILine line) => this.line = line;

    /// <summary>The time last granted.</summary>
    public double Time { get; private set; }

    /// <summary>
    /// Joins a run over a WebSocket. If the connection is lost, it goes on through another of the nodes.
    /// </summary>
    /// <param name="nodes">Where nodes serve HTTP, such as <c>http://127.0.0.1:7780</c>.</param>
    /// <param name="token">The cluster's token.</param>
    /// <param name="run">The run's name.</param>
    /// <param name="name">The name of a <see cref="Federate"/> component of its model.</param>
    /// <param name="lookahead">
    /// A promise to send nothing for sooner than this after the granted time. With null, the federate only listens, and
    /// does not hold the run back.
    /// </param>
    /// <param name="order">How messages are delivered to it.</param>
    /// <param name="handler">Makes the connections, if they need a private certificate authority or a proxy.</param>
    /// <param name="cancellation">Stops the wait.</param>
    /// <exception cref="FederateException">The run refused it, or no node answered for 30 seconds.</exception>
    public static Task<FederateClient> JoinAsync(
        IEnumerable<Uri> nodes,
        string token,
        string run,
        string name,
        double? lookahead,
        DeliveryOrder order = DeliveryOrder.Timestamp,
        HttpMessageHandler? handler = null,
        CancellationToken cancellation = default
    ) => JoinAsync(new SocketLine([.. nodes], token, run, name, handler), lookahead, order, cancellation);

    /// <summary>Sends a message, and returns a handle with which to retract it.</summary>
    /// <param name="payload">A value whose JSON fits the type that the federate sends.</param>
    /// <param name="time">
    /// When it arrives: at least <see cref="Time"/> plus the lookahead. With null it is in receive order, and arrives
    /// as early as it may.
    /// </param>
    /// <param name="port">The element of the federate's outport array.</param>
    public long Send<T>(T payload, double? time, int port = 0)
    {
        JsonElement json = JsonSerializer.SerializeToElement(payload, Federate.PayloadJson);
        lastHandle++;
        unsent[lastHandle] = new Outgoing(time, json, port, JsonSerializer.SerializeToElement(lastHandle));
        return lastHandle;
    }

    /// <summary>Takes back a message that is due at <see cref="Time"/> plus the lookahead, or later.</summary>
    public void Retract(long handle)
    {
        if (!unsent.Remove(handle))
        {
            retracted.Add(JsonSerializer.SerializeToElement(handle));
        }
    }

    /// <summary>Time advance request: grants exactly that time, with every message up to and including it.</summary>
    public Task<Grant> AdvanceAsync(double time, CancellationToken cancellation = default) =>
        AskAsync(new Request(Service.Advance) { Time = time }, cancellation);

    /// <summary>
    /// Next event request: grants the time of the next message, with all messages of that time, or the limit if there
    /// is none before it.
    /// </summary>
    public Task<Grant> NextEventAsync(
        double limit = double.PositiveInfinity,
        CancellationToken cancellation = default
    ) => AskAsync(new Request(Service.Next) { Time = limit }, cancellation);

    /// <summary>
    /// Flush queue request: delivers all messages that there are, tentative ones too. The time granted is at most the
    /// limit, and no message or retraction of this or any later grant is before it.
    /// </summary>
    public Task<Grant> FlushAsync(double limit = double.PositiveInfinity, CancellationToken cancellation = default) =>
        AskAsync(new Request(Service.Flush) { Time = limit }, cancellation);

    /// <summary>Leaves the run, which goes on without it. What it has sent still arrives.</summary>
    public Task ResignAsync(CancellationToken cancellation = default) =>
        AskAsync(new Request(Service.Resign), cancellation);

    /// <summary>
    /// Closes the connection. Unless the federate has resigned or reached the end, the run then pauses.
    /// </summary>
    public void Dispose() => line.Dispose();

    internal static async Task<FederateClient> JoinAsync(
        ILine line,
        double? lookahead,
        DeliveryOrder order,
        CancellationToken cancellation
    )
    {
        var client = new FederateClient(line);
        try
        {
            await client.AskAsync(new Request(Service.Join) { Lookahead = lookahead, Order = order }, cancellation);
            return client;
        }
        catch
        {
            client.Dispose();
            throw;
        }
    }

    private async Task<Grant> AskAsync(Request request, CancellationToken cancellation)
    {
        Request complete = request with
        {
            Step = step,
            Send = unsent.Count > 0 ? [.. unsent.Values] : null,
            Retract = retracted.Count > 0 ? [.. retracted] : null,
        };
        string json = await line.AskAsync(FederateJson.Write(complete), cancellation);
        unsent.Clear();
        retracted.Clear();
        if (JsonElement.Parse(json).TryGetProperty("error", out JsonElement error))
        {
            throw new FederateException(error.GetProperty("message").ToString());
        }

        Reply reply = JsonSerializer.Deserialize<Reply>(json, JsonSerializerOptions.Web)!;
        step = reply.Step + 1;
        Time = reply.Time;
        return new Grant(
            Time,
            [.. reply.Events.Select(e => new FederateEvent(e.Id, e.Time, e.From, e.Payload, e.Tentative == true))],
            reply.Retractions,
            reply.End
        );
    }
}
