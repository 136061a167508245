using System.IO.Compression;
using System.Text.Json.Nodes;
using Xunit.Abstractions;

namespace Warpline.Tests.Cli;

/// <summary>What a released version stored must always open. Never make these files again: add a migration.</summary>
public sealed class FormatTests(ITestOutputHelper output) : ProcessTests(output)
{
    [SkippableFact]
    public async Task A_store_of_format_1_gives_its_result_and_resumes()
    {
        await using (FileStream store = File.Create(Bench.PathOf("warpline.db")))
        await using (var packed = new GZipStream(File.OpenRead(Repository.PathOf("tests/fixtures/format-1.db.gz")), CompressionMode.Decompress))
        {
            await packed.CopyToAsync(store);
        }

        // The store holds the model's code as it was then, so these are that code's answers from a sequential run.
        JsonNode expected = JsonNode.Parse(await File.ReadAllTextAsync(Repository.PathOf("tests/fixtures/format-1.json")))!;
        AssertHas(expected["stored"]!, await Bench.JsonAsync("result", "kept"));
        AssertHas(expected["extended"]!, await Bench.JsonAsync("resume", "kept", "--until", "40", "--protocol", "lb-gvt", "--lps", "3"));
    }

    private static void AssertHas(JsonNode expected, JsonNode result) =>
        Assert.All(expected.AsObject(), field => Assert.True(JsonNode.DeepEquals(field.Value, result[field.Key]), $"{field.Key} is {result[field.Key]}"));
}
