using System.CommandLine;
using System.Security.Cryptography;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Warpline.Cli.Commands;
using Warpline.Cli.Http;
using Warpline.Cli.Node;
using Warpline.Cli.Output;
using Warpline.Cli.Security;
using Warpline.Runs;
using Warpline.Storage;
using Endpoint = Warpline.Cli.Node.Endpoint;

namespace Warpline.Cli.Dashboard;

/// <summary>
/// The dashboard of one command's run, on loopback, for as long as the command lasts. It can pause, resume and cancel
/// that run, and nothing else.
/// </summary>
internal sealed class LocalDashboard(RunCatalog runs, string name) : IAsyncDisposable
{
    private static readonly Option<bool> Flag = new("--dashboard")
    {
        Description = "Show the run on a page, served on loopback while it lasts.",
    };
    private static readonly Option<string> Port = CommonOptions.Text(
        "--dashboard-port",
        "N",
        "The dashboard's port. Default: any free one."
    );

    /// <summary>A page asks every second, so one that has been silent this long is closed.</summary>
    private const long SilenceMilliseconds = 2500;

    private WebApplication? web;
    private long lastShown = long.MinValue;
    private int orders;

    public static IEnumerable<Option> Options => [Flag, Port];

    public static bool IsWanted(ParseResult parsed) => parsed.GetValue(Flag) || parsed.GetValue(Port) is not null;

    /// <summary>Starts one, if the command line asks for it, and says where.</summary>
    public static async Task<LocalDashboard?> StartAsync(
        ParseResult parsed,
        Store store,
        RunCatalog runs,
        string name
    ) => IsWanted(parsed) ? await ServeAsync(parsed, store, runs, name) : null;

    /// <summary>Apart, so that a run with no dashboard does not load the web server.</summary>
    private static async Task<LocalDashboard> ServeAsync(ParseResult parsed, Store store, RunCatalog runs, string name)
    {
        var endpoint = new Endpoint(Port.Name, "127.0.0.1", parsed.ReadCount(Port, ushort.MaxValue) ?? 0);
        endpoint.CheckFree();

        // The user's own token may open a cluster too, so it is never printed.
        string? own = Token.Source == Token.File ? null : Token.Find();
        var options = new ApiOptions(
            endpoint,
            endpoint.Host,
            null,
            own ?? RandomNumberGenerator.GetHexString(32, lowercase: true),
            MaxUploadBytes: 0
        );
        var dashboard = new LocalDashboard(runs, name);
        var board = new Board(store, runs, "This command's run") { Only = name, Shown = dashboard.Shown };
        dashboard.web = await ApiServer.StartAsync(options, new LineLogger(), web =>
        {
            DashboardRoutes.Map(web, board, options.Token);
            web.MapPost("/api/runs/{run}/pause", (string run) =>
                dashboard.ObeyAsync(run, () => runs.RequestAsync(name, RunRequest.Pause), releases: false)
            );
            web.MapPost("/api/runs/{run}/cancel", (string run) =>
                dashboard.ObeyAsync(run, () => runs.RequestAsync(name, RunRequest.Cancel), releases: true)
            );
            web.MapPost("/api/runs/{run}/resume", (string run) =>
                dashboard.ObeyAsync(run, () => runs.ResumeAsync(name, new Amendment()), releases: true)
            );
        });
        Terminal.Note(
            $"Dashboard: {options.UrlOf(dashboard.web)}/{(own is null ? $"#token={options.Token}" : $" (sign in with {Token.Source})")}"
        );
        return dashboard;
    }

    /// <summary>
    /// Keeps the command alive while its run is paused. Returns whether the page resumed or cancelled the run.
    /// </summary>
    public async Task<bool> HoldAsync(Func<bool> interrupted)
    {
        if (interrupted())
        {
            return false;
        }

        Terminal.Note("Paused. Resume the run on the dashboard, or press Ctrl-C to leave it for later.");
        while (!interrupted())
        {
            if (Interlocked.Exchange(ref orders, 0) > 0 && (await runs.StatusAsync(name)).Status != RunStatus.Paused)
            {
                return true;
            }

            await Task.Delay(100);
        }

        return false;
    }

    /// <summary>Lets an open page fetch the run's end first.</summary>
    public async ValueTask DisposeAsync()
    {
        for (
            long shown = Volatile.Read(ref lastShown);
            Environment.TickCount64 < shown + SilenceMilliseconds && shown == Volatile.Read(ref lastShown);

        )
        {
            await Task.Delay(50);
        }

        await web!.StopAsync();
        await web.DisposeAsync();
    }

    private void Shown(RunStatus status) =>
        Volatile.Write(ref lastShown, status > RunStatus.Paused ? long.MinValue : Environment.TickCount64);

    private async Task<IResult> ObeyAsync(string run, Func<Task> order, bool releases)
    {
        if (run != name)
        {
            throw new RunRequestException($"This dashboard shows only the run '{name}'.", missing: true);
        }

        await order();
        if (releases)
        {
            Interlocked.Increment(ref orders);
        }

        return Replies.Json(RunDocument.Of(await runs.StatusAsync(name)));
    }
}
