using System.Net.WebSockets;
using System.Text;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Warpline.Cli.Http;
using Warpline.Federating;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Federating;

/// <summary>
/// The WebSocket by which a federate joins a run. It works through the store, so every node serves it alike.
/// </summary>
internal static class FederateRoute
{
    private const int MaxNameLength = 1000;

    private static readonly TimeSpan HeartbeatInterval = TimeSpan.FromMilliseconds(500);

    /// <summary>How long a last reply, or the closing of the socket, may take.</summary>
    private static readonly TimeSpan GracePeriod = TimeSpan.FromSeconds(1);

    public static void Map(WebApplication web, Store store)
    {
        // A single-threaded federate cannot answer pings while it computes, so the timeout is long.
        web.UseWebSockets(
            new WebSocketOptions
            {
                KeepAliveInterval = TimeSpan.FromSeconds(10),
                KeepAliveTimeout = TimeSpan.FromMinutes(2),
            }
        );
        web.Map("/api/runs/{run}/federates/{name}", async (string run, string name, HttpContext context) =>
        {
            StoredRun stored = await new RunCatalog(store, cluster: "").FindAsync(run);
            if (name.Length > MaxNameLength || name.Any(char.IsControl))
            {
                throw new ModelException("That is no federate's name.");
            }

            if (!context.WebSockets.IsWebSocketRequest)
            {
                return Replies.Error(
                    StatusCodes.Status426UpgradeRequired,
                    "A federate joins over a WebSocket. Connect with ws:// or wss://."
                );
            }

            var exchange = new StoreExchange(await store.DatabaseAsync(), stored.Id);
            using WebSocket socket = await context.WebSockets.AcceptWebSocketAsync();
            await ServeAsync(socket, exchange, name, web.Lifetime.ApplicationStopping);
            return Results.Empty;
        });
    }

    private static async Task ServeAsync(WebSocket socket, Exchange exchange, string name, CancellationToken stopping)
    {
        using var gone = new CancellationTokenSource();
        using CancellationTokenRegistration stop = stopping.Register(() => gone.CancelAfter(GracePeriod));
        var requests = System.Threading.Channels.Channel.CreateBounded<string>(1);
        Task heartbeats = SendHeartbeatsAsync(exchange, name, gone.Token);
        Task reading = ReadAsync();
        var session = new FederateSession(exchange, name);
        await AnswerAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await gone.CancelAsync();
        await Task.WhenAll(heartbeats, reading).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (socket.State is WebSocketState.Open or WebSocketState.CloseReceived)
        {
            await CloseAsync(socket, reading.Exception?.InnerException as InvalidDataException);
        }

        async Task AnswerAsync()
        {
            await foreach (string request in requests.Reader.ReadAllAsync(gone.Token))
            {
                string reply = await session.AskAsync(request, gone.Token);
                await socket.SendAsync(
                    Encoding.UTF8.GetBytes(reply),
                    WebSocketMessageType.Text,
                    endOfMessage: true,
                    gone.Token
                );
            }
        }

        // Reading goes on while a request waits, so that a lost connection is seen at once.
        async Task ReadAsync()
        {
            try
            {
                while (await SocketLine.ReceiveAsync(socket, FederateJson.MaxRequestBytes, gone.Token) is { } request)
                {
                    await requests.Writer.WriteAsync(request, gone.Token);
                }
            }
            finally
            {
                await gone.CancelAsync();
            }
        }
    }

    private static async Task CloseAsync(WebSocket socket, InvalidDataException? tooBig)
    {
        using var timeout = new CancellationTokenSource(GracePeriod);
        WebSocketCloseStatus status = tooBig is null
            ? WebSocketCloseStatus.NormalClosure
            : WebSocketCloseStatus.MessageTooBig;
        await socket
            .CloseOutputAsync(status, tooBig?.Message, timeout.Token)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    /// <summary>Keeps telling the run that the federate is connected.</summary>
    private static async Task SendHeartbeatsAsync(Exchange exchange, string name, CancellationToken gone)
    {
        while (true)
        {
            await exchange.AttendAsync(name).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await Task.Delay(HeartbeatInterval, gone);
        }
    }
}
