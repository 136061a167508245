using System.Diagnostics;
using System.Net;
using System.Net.WebSockets;
using System.Text;

namespace Warpline.Federating;

/// <summary>Takes a federate's request to its run, and brings the reply.</summary>
internal interface ILine : IDisposable
{
    Task<string> AskAsync(string request, CancellationToken cancellation);
}

/// <summary>
/// A WebSocket to any one of some nodes. A request names its step, so it is safe to repeat on a new connection.
/// </summary>
internal sealed class SocketLine(Uri[] nodes, string token, string run, string name, HttpMessageHandler? handler)
    : ILine
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    private ClientWebSocket? socket;
    private Task<string?> reading = Task.FromResult<string?>(null);
    private int tries;

    /// <summary>The next text message, or null once the other side has closed.</summary>
    /// <exception cref="InvalidDataException">It is longer than the limit.</exception>
    public static async Task<string?> ReceiveAsync(WebSocket from, int limit, CancellationToken cancellation)
    {
        using var message = new MemoryStream();
        byte[] buffer = new byte[4096];
        for (ValueWebSocketReceiveResult piece = default; !piece.EndOfMessage; message.Write(buffer, 0, piece.Count))
        {
            piece = await from.ReceiveAsync(buffer.AsMemory(), cancellation);
            if (piece.MessageType == WebSocketMessageType.Close)
            {
                return null;
            }

            if (message.Length + piece.Count > limit)
            {
                throw new InvalidDataException(
                    $"A request may have at most {limit >> 20} MB. Send fewer messages in one step."
                );
            }
        }

        return Encoding.UTF8.GetString(message.GetBuffer(), 0, (int)message.Length);
    }

    public async Task<string> AskAsync(string request, CancellationToken cancellation)
    {
        byte[] bytes = Encoding.UTF8.GetBytes(request);
        if (bytes.Length > FederateJson.MaxRequestBytes)
        {
            return FederateJson.Error(
                $"A request may have at most {FederateJson.MaxRequestBytes >> 20} MB. Send fewer messages in one step."
            );
        }

        while (true)
        {
            try
            {
                socket ??= await ConnectAsync(cancellation);
                await socket.SendAsync(bytes, WebSocketMessageType.Text, endOfMessage: true, cancellation);
                if (await reading.WaitAsync(cancellation) is { } reply)
                {
                    reading = ReadAsync(socket);
                    return reply;
                }
            }
            catch (Exception error)
                when (error is WebSocketException or OperationCanceledException or ObjectDisposedException)
            {
                // The node is gone, or the reply is no longer wanted on this connection.
            }

            Dispose();
            await Task.Delay(100, cancellation);
        }
    }

    public void Dispose() => Interlocked.Exchange(ref socket, null)?.Dispose();

    /// <summary>
    /// A read is always open, since only then are the node's pings answered while the federate works.
    /// </summary>
    private static async Task<string?> ReadAsync(WebSocket from)
    {
        try
        {
            return await ReceiveAsync(from, int.MaxValue, CancellationToken.None);
        }
        catch (Exception error)
            when (error is WebSocketException or OperationCanceledException or ObjectDisposedException)
        {
            return null;
        }
    }

    private async Task<ClientWebSocket> ConnectAsync(CancellationToken cancellation)
    {
        if (nodes.Length == 0)
        {
            throw new FederateException("Give the address of at least one node.");
        }

        for (var waited = Stopwatch.StartNew(); ; await Task.Delay(200, cancellation))
        {
            Uri node = nodes[tries++ % nodes.Length];
            var fresh = new ClientWebSocket
            {
                Options =
                {
                    CollectHttpResponseDetails = true,
                    KeepAliveInterval = TimeSpan.FromSeconds(2),
                    KeepAliveTimeout = TimeSpan.FromSeconds(5),
                },
            };
            fresh.Options.SetRequestHeader("Authorization", $"Bearer {token}");
            using var attempt = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
            attempt.CancelAfter(TimeSpan.FromSeconds(5));
            try
            {
                var address = new Uri(
                    $"{(node.Scheme is "https" or "wss" ? "wss" : "ws")}://{node.Authority}/api/runs/{Uri.EscapeDataString(run)}/federates/{Uri.EscapeDataString(name)}"
                );
                await fresh.ConnectAsync(
                    address,
                    handler is null ? null : new HttpMessageInvoker(handler, disposeHandler: false),
                    attempt.Token
                );
                reading = ReadAsync(fresh);
                return fresh;
            }
            catch (Exception error) when (error is WebSocketException or OperationCanceledException)
            {
                HttpStatusCode status = fresh.HttpStatusCode;
                fresh.Dispose();
                if (status == HttpStatusCode.Unauthorized)
                {
                    throw new FederateException($"{node} refused the token. Give the one that the nodes use.");
                }

                if (waited.Elapsed > Patience)
                {
                    throw new FederateException(
                        status == HttpStatusCode.NotFound
                            ? $"{node} has no run named '{run}'. Start it, with --name."
                            : $"No node can be reached. The last tried was {node}: {error.GetBaseException().Message}"
                    );
                }
            }
        }
    }
}
