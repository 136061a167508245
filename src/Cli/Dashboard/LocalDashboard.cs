using System.Security.Cryptography;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Warpline.Cli.Http;
using Warpline.Cli.Output;
using Warpline.Cli.Security;
using Warpline.Cli.Telemetry;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Dashboard;

/// <summary>
/// The dashboard of one command's run, on loopback, for as long as the command lasts. It can pause, resume and cancel
/// that run, and nothing else.
/// </summary>
internal sealed class LocalDashboard(RunCatalog runs, string name) : IAsyncDisposable
{
    /// <summary>A page asks every second, so one that has been silent this long is taken to be closed.</summary>
    private const long SilenceMilliseconds = 2500;

    private const int HoldPollMilliseconds = 100;
    private const int ClosePollMilliseconds = 50;
    private const int TokenDigits = 32;

    /// <summary>The value of <see cref="lastShown"/> while no page is waiting to see the run end.</summary>
    private const long NoPageWaiting = long.MinValue;

    private WebApplication? web;

    /// <summary>The tick count at which a page last fetched the run.</summary>
    private long lastShown = NoPageWaiting;

    /// <summary>How many resumes and cancels have come since <see cref="HoldAsync"/> last looked.</summary>
    private int releases;

    /// <summary>Starts a dashboard and says where it is, unless there is no endpoint.</summary>
    public static async Task<LocalDashboard?> StartAsync(
        HostPort? endpoint,
        Store store,
        RunCatalog runs,
        string name
    ) => endpoint is null ? null : await ServeAsync(endpoint, store, runs, name);

    /// <summary>
    /// A method of its own, so that a run with no dashboard does not load the web server's assemblies.
    /// </summary>
    private static async Task<LocalDashboard> ServeAsync(HostPort endpoint, Store store, RunCatalog runs, string name)
    {
        // A token from the environment may admit to a cluster too, so it is never printed. One that is made up here is.
        string? usersToken = Token.Source == Token.File ? null : Token.Find();
        string token = usersToken ?? RandomNumberGenerator.GetHexString(TokenDigits, lowercase: true);
        var options = new ApiOptions(endpoint, endpoint.Host, Certificate: null, token, MaxUploadBytes: 0);
        var dashboard = new LocalDashboard(runs, name);
        var view = new DashboardView(store, runs, "This command's run") { Only = name, Shown = dashboard.OnShown };
        dashboard.web = await ApiServer.StartAsync(options, new LineLogger(), web =>
        {
            DashboardRoutes.Map(web, view, token);
            dashboard.MapButtons(web);
        });
        string signIn = usersToken is null ? $"#token={token}" : $" (sign in with {Token.Source})";
        Terminal.Note($"Dashboard: {options.UrlOf(dashboard.web)}/{signIn}");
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
            bool wasReleased = Interlocked.Exchange(ref releases, 0) > 0;
            if (wasReleased && (await runs.StatusAsync(name)).Status != RunStatus.Paused)
            {
                return true;
            }

            await Task.Delay(HoldPollMilliseconds);
        }

        return false;
    }

    /// <summary>Lets an open page fetch the run's end first.</summary>
    public async ValueTask DisposeAsync()
    {
        long shown = Volatile.Read(ref lastShown);
        while (Environment.TickCount64 < shown + SilenceMilliseconds && shown == Volatile.Read(ref lastShown))
        {
            await Task.Delay(ClosePollMilliseconds);
        }

        await web!.StopAsync();
        await web.DisposeAsync();
    }

    private void OnShown(RunStatus status) =>
        Volatile.Write(ref lastShown, DashboardView.HasEnded(status) ? NoPageWaiting : Environment.TickCount64);

    /// <summary>Serves the routes of a node's API that the page's buttons call.</summary>
    private void MapButtons(WebApplication routes)
    {
        routes.MapPost("/api/runs/{run}/pause", (string run) =>
            ChangeAsync(run, () => runs.RequestAsync(name, RunRequest.Pause), releasesHold: false)
        );
        routes.MapPost("/api/runs/{run}/cancel", (string run) =>
            ChangeAsync(run, () => runs.RequestAsync(name, RunRequest.Cancel), releasesHold: true)
        );
        routes.MapPost("/api/runs/{run}/resume", (string run) =>
            ChangeAsync(run, () => runs.ResumeAsync(name, new Amendment()), releasesHold: true)
        );
    }

    private async Task<IResult> ChangeAsync(string run, Func<Task> change, bool releasesHold)
    {
        if (run != name)
        {
            throw new RunRequestException($"This dashboard shows only the run '{name}'.", missing: true);
        }

        await change();
        if (releasesHold)
        {
            Interlocked.Increment(ref releases);
        }

        return Replies.Json(RunDocument.Of(await runs.StatusAsync(name)));
    }
}
