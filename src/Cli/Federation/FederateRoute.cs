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
    private static readonly TimeSpan Beat = TimeSpan.FromMilliseconds(500);

    public static void Map(WebApplication web, Store store)
    {
        // A federate on one thread answers no ping while it computes, so it is given long.
        web.UseWebSockets(
            new WebSocketOptions
            {
                KeepAliveInterval = TimeSpan.FromSeconds(10),
                KeepAliveTimeout = TimeSpan.FromMinutes(2),
            }
        );
        web.Map("/api/runs/{run}/federates/{name}", async (string run, string name, HttpContext context) =>
        {
            StoredRun stored = await new RunCatalog(store, "").FindAsync(run);
            if (name.Length > 1000 || name.Any(char.IsControl))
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
        using CancellationTokenRegistration stop = stopping.Register(() => gone.CancelAfter(TimeSpan.FromSeconds(1)));
        var requests = System.Threading.Channels.Channel.CreateBounded<string>(1);
        Task beating = BeatAsync(exchange, name, gone.Token);
        Task reading = ReadAsync();
        var attendant = new FederateSession(exchange, name);
        await AnswerAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await gone.CancelAsync();
        await Task.WhenAll(beating, reading).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (socket.State is not (WebSocketState.Open or WebSocketState.CloseReceived))
        {
            return;
        }

        using var brief = new CancellationTokenSource(TimeSpan.FromSeconds(1));
        string? fault = (reading.Exception?.InnerException as InvalidDataException)?.Message;
        await socket
            .CloseOutputAsync(
                fault is null ? WebSocketCloseStatus.NormalClosure : WebSocketCloseStatus.MessageTooBig,
                fault,
                brief.Token
            )
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        async Task AnswerAsync()
        {
            await foreach (string request in requests.Reader.ReadAllAsync(gone.Token))
            {
                await socket.SendAsync(
                    Encoding.UTF8.GetBytes(await attendant.AskAsync(request, gone.Token)),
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

    private static async Task BeatAsync(Exchange exchange, string name, CancellationToken gone)
    {
        for (; ; await Task.Delay(Beat, gone))
        {
            await exchange.AttendAsync(name).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
