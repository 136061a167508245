using System.Net.Http.Json;
using System.Text.Json.Nodes;
using Warpline.Bundles;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Http;

/// <summary>A cluster's runs, through its HTTP API.</summary>
internal sealed class RemoteRuns(ClusterClient client) : IRunService
{
    public async Task SubmitAsync(string name, Bundle bundle)
    {
        await client.DiscoverAsync();
        await client.ChangeAsync(HttpMethod.Post, "api/runs", () => Submission.Write(name, bundle));
    }

    public async Task ResumeAsync(string name, Amendment amendment)
    {
        await client.DiscoverAsync();
        await client.ChangeAsync(HttpMethod.Post, $"{Route(name)}/resume", () =>
            JsonContent.Create(Changes.Of(amendment), options: Json.Options)
        );
    }

    public Task RequestAsync(string name, RunRequest request) =>
        client.ChangeAsync(HttpMethod.Post, $"{Route(name)}/{RunTable.Word(request)}");

    public Task DeleteAsync(string name) => client.ChangeAsync(HttpMethod.Delete, Route(name));

    public async Task<IReadOnlyList<RunView>> ListAsync() =>
        [.. (await client.GetAsync<RunsDocument>("api/runs")).Runs.Select(run => run.ToView())];

    public async Task<RunView> StatusAsync(string name) => (await client.GetAsync<RunDocument>(Route(name))).ToView();

    public async Task<IReadOnlyList<RunEvent>> EventsAsync(string name, long after) =>
        (await client.GetAsync<EventsDocument>($"{Route(name)}/events?after={after}")).Events;

    /// <summary>The API hides how a file is stored, so each is given as one segment with no hash.</summary>
    public async Task<RunEnding> EndingAsync(string name)
    {
        JsonObject result = await client.GetAsync<JsonObject>($"{Route(name)}/result");
        OutputDocument output = await client.GetAsync<OutputDocument>($"{Route(name)}/output");
        return new RunEnding(result, [.. output.Files.Select(file => new Segment(file, ""))]);
    }

    public Task CopyOutputAsync(string name, string file, Stream to) =>
        client.CopyAsync($"{Route(name)}/output/{Uri.EscapeDataString(file)}", to);

    public async Task<RunSnapshot> SnapshotAsync(string name, double latest, bool withParts)
    {
        string time = Uri.EscapeDataString(FormattableString.Invariant($"{latest}"));
        await using FileStream file = Platform.Files.CreateTemporary();
        await client.CopyAsync($"{Route(name)}/snapshot?latest={time}&parts={withParts}", file);
        file.Position = 0;
        return RunSnapshot.Read(file);
    }

    private static string Route(string name)
    {
        RunCatalog.CheckName(name);
        return $"api/runs/{Uri.EscapeDataString(name)}";
    }
}
