using System.Diagnostics;
using System.Net;
using System.Net.WebSockets;
using System.Text;

namespace Warpline.Federating;

/// <summary>
/// A WebSocket to any one of some nodes. A request names its step, so it is safe to repeat on a new connection.
/// </summary>
internal sealed class SocketLine(Uri[] nodes, string token, string run, string name, HttpMessageHandler? handler)
    : ILine
{
    private const int BufferBytes = 4096;

    /// <summary>For how long nodes are tried in turn before the federate gives up.</summary>
    private static readonly TimeSpan GiveUpAfter = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan ConnectTimeout = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan NextNodeDelay = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan ReconnectDelay = TimeSpan.FromMilliseconds(100);

    private ClientWebSocket? socket;
    private Task<string?> reading = Task.FromResult<string?>(null);
    private int tries;

    /// <summary>The next text message, or null once the other side has closed.</summary>
    /// <exception cref="InvalidDataException">It is longer than the limit.</exception>
    public static async Task<string?> ReceiveAsync(WebSocket from, int limit, CancellationToken cancellation)
    {
        using var message = new MemoryStream();
        byte[] buffer = new byte[BufferBytes];
        ValueWebSocketReceiveResult piece;
        do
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

            message.Write(buffer, 0, piece.Count);
        } while (!piece.EndOfMessage);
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
            catch (Exception error) when (IsDisconnection(error))
            {
                // The node is gone, or the reply is no longer wanted on this connection.
            }

            Dispose();
            await Task.Delay(ReconnectDelay, cancellation);
        }
    }

    public void Dispose() => Interlocked.Exchange(ref socket, null)?.Dispose();

    private static bool IsDisconnection(Exception error) =>
        error is WebSocketException or OperationCanceledException or ObjectDisposedException;

    /// <summary>
    /// A read is always open, since only then are the node's pings answered while the federate works.
    /// </summary>
    private static async Task<string?> ReadAsync(WebSocket from)
    {
        try
        {
            return await ReceiveAsync(from, int.MaxValue, CancellationToken.None);
        }
        catch (Exception error) when (IsDisconnection(error))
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

        var waited = Stopwatch.StartNew();
        while (true)
        {
            Uri node = nodes[tries % nodes.Length];
            tries++;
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
            attempt.CancelAfter(ConnectTimeout);
            try
            {
                HttpMessageInvoker? invoker = handler is null ? null : new(handler, disposeHandler: false);
                await fresh.ConnectAsync(AddressAt(node), invoker, attempt.Token);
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

                if (waited.Elapsed > GiveUpAfter)
                {
                    throw new FederateException(
                        status == HttpStatusCode.NotFound
                            ? $"{node} has no run named '{run}'. Start it, with --name."
                            : $"No node can be reached. The last tried was {node}: {error.GetBaseException().Message}"
                    );
                }
            }

            await Task.Delay(NextNodeDelay, cancellation);
        }
    }

    private Uri AddressAt(Uri node)
    {
        string scheme = node.Scheme is "https" or "wss" ? "wss" : "ws";
        string path = $"api/runs/{Uri.EscapeDataString(run)}/federates/{Uri.EscapeDataString(name)}";
        return new Uri($"{scheme}://{node.Authority}/{path}");
    }
}
