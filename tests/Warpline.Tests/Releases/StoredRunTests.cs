using System.Globalization;
using System.IO.Compression;
using System.Text.Json.Nodes;
using Warpline.Storage;
using Xunit.Abstractions;

namespace Warpline.Tests.Releases;

/// <summary>What a released version stored must always open. Never make these files again: add a migration.</summary>
public sealed class StoredRunTests(ITestOutputHelper output) : ProcessTests(output)
{
    public static TheoryData<string, string> Stored =>
        new()
        {
            { "mm1", "sequential" },
            { "phold", "timewarp" },
            { "udp", "window" },
            { "logic", "null-message" },
            { "queueing", "bsp" },
            { "cqn", "hybrid" },
            { "pcs", "lb-eit" },
            { "pcs-wired", "timewarp" },
            { "workshop", "timewarp" },
        };

    [SkippableFact]
    public async Task A_store_of_format_1_gives_its_result_and_resumes()
    {
        await UnpackAsync("tests/fixtures/format-1.db.gz");

        // The store holds the model's code as it was then, so these are that code's answers from a sequential run.
        JsonNode expected = JsonNode.Parse(
            await File.ReadAllTextAsync(Repository.PathOf("tests/fixtures/format-1.json"))
        )!;
        await AssertAnswerAsync(expected["stored"]!, "result", "kept");
        Assert.Equal(1, await FormatAsync());
        await AssertAnswerAsync(
            expected["extended"]!,
            ["resume", "kept", "--until", "40", "--protocol", "lb-gvt", "--lps", "3"]
        );

        // The first new checkpoint has migrated the store, and is itself read by the next resume.
        Assert.Equal(2, await FormatAsync());
        JsonNode further = await Bench.JsonAsync("resume", "kept", "--until", "41");
        Assert.Equal(
            (long)further["events"]!,
            (long)further["execution"]!["processed"]! - (long)further["execution"]!["rolledBack"]!
        );
    }

    [SkippableTheory]
    [MemberData(nameof(Stored))]
    public async Task A_run_that_the_first_release_stored_gives_its_result_and_resumes(string run, string protocol)
    {
        await UnpackAsync($"{ReleasedCase.Folder}/store.db.gz");
        ReleasedCase released = ReleasedCase.All[run];
        string until = released.Until.ToString(CultureInfo.InvariantCulture);

        await AssertAnswerAsync(released.StoredAnswer!, "result", run);
        JsonNode resumed = await AssertAnswerAsync(
            released.Answer,
            ["resume", run, "--until", until, "--protocol", protocol]
        );

        // A run that could not read its checkpoint would start again, and reach the same answer in more events.
        JsonNode execution = resumed["execution"]!;
        Assert.Equal((long)resumed["events"]!, (long)execution["processed"]! - (long)execution["rolledBack"]!);
    }

    private async Task<int> FormatAsync()
    {
        Database database = await Database.OpenAsync(
            StoreAddress.Parse(Bench.PathOf(StoreAddress.DefaultFile)),
            create: false
        );
        return await database.QueryOneAsync("SELECT format FROM warpline_store", row => row.GetInt32(0));
    }

    private async Task<JsonNode> AssertAnswerAsync(JsonNode expected, params string[] command)
    {
        string folder = command[0];
        JsonNode result = await Bench.JsonAsync([.. command, "--out", folder]);
        ReleasedCase.AssertSame(expected, result, file => File.ReadAllText(Bench.PathOf($"{folder}/{file}")));
        return result;
    }

    private async Task UnpackAsync(string fixture)
    {
        await using FileStream store = File.Create(Bench.PathOf("warpline.db"));
        await using var packed = new GZipStream(File.OpenRead(Repository.PathOf(fixture)), CompressionMode.Decompress);
        await packed.CopyToAsync(store);
    }
}
