using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Warpline.Bundles;
using Warpline.Clustering;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Http;

/// <summary>The HTTP API. Runs are managed through the store, so every node answers alike.</summary>
internal static class Routes
{
    public static void Map(IEndpointRouteBuilder web, ClusterNode node, IRunService runs)
    {
        web.MapGet("/healthz", () =>
                node.IsUp
                    ? Replies.Json(new { status = "up" })
                    : Replies.Error(StatusCodes.Status503ServiceUnavailable, "This node is not a member of a cluster.")
            )
            .AllowAnonymous();
        web.MapGet("/api/cluster", () => Replies.Json(new ClusterDocument([.. node.Members])));
        MapRuns(web.MapGroup("/api/runs"), runs);
    }

    private static void MapRuns(RouteGroupBuilder web, IRunService runs)
    {
        web.MapGet("", async () => Replies.Json(RunsDocument.Of(await runs.ListAsync())));
        web.MapPost("", async (HttpRequest request) =>
        {
            (string name, Bundle bundle) = await Submission.ReadAsync(request);
            return await ThenStatusAsync(runs.SubmitAsync(name, bundle), name, StatusCodes.Status201Created);
        });
        web.MapGet("{run}", (string run) => ThenStatusAsync(Task.CompletedTask, run));
        web.MapDelete("{run}", async (string run) =>
        {
            await runs.DeleteAsync(run);
            return Replies.Json(new { run, status = "deleted" });
        });
        web.MapPost("{run}/pause", (string run) => ThenStatusAsync(runs.RequestAsync(run, RunRequest.Pause), run));
        web.MapPost("{run}/cancel", (string run) => ThenStatusAsync(runs.RequestAsync(run, RunRequest.Cancel), run));
        web.MapPost("{run}/resume", async (string run, HttpRequest request) =>
        {
            Changes changes = await Submission.ReadJsonAsync<Changes>(request.Body) ?? new Changes();
            return await ThenStatusAsync(runs.ResumeAsync(run, changes.ToAmendment()), run);
        });
        web.MapGet("{run}/events", async (string run, long? after) =>
            Replies.Json(new EventsDocument(await runs.EventsAsync(run, after ?? 0)))
        );
        web.MapGet("{run}/result", async (string run) => Replies.Json((await runs.EndingAsync(run)).Result));
        web.MapGet("{run}/snapshot", async (string run, double? latest, bool? parts, HttpResponse response) =>
        {
            RunSnapshot snapshot = await runs.SnapshotAsync(run, latest ?? double.PositiveInfinity, parts ?? true);
            response.ContentType = "application/octet-stream";
            await snapshot.WriteAsync(response.Body);
        });
        web.MapGet("{run}/output", async (string run) =>
        {
            RunEnding ending = await runs.EndingAsync(run);
            string[] files = [.. ending.Output.Select(segment => segment.File).Distinct()];
            return Replies.Json(new OutputDocument(files));
        });
        web.MapGet("{run}/output/{file}", (string run, string file, HttpResponse response) =>
        {
            response.ContentType = "text/csv; charset=utf-8";
            return runs.CopyOutputAsync(run, file, response.Body);
        });

        async Task<IResult> ThenStatusAsync(Task change, string run, int status = StatusCodes.Status200OK)
        {
            await change;
            return Replies.Json(RunDocument.Of(await runs.StatusAsync(run)), status);
        }
    }
}
