using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace Warpline.Tests.Releases;

/// <summary>A run of Warpline 0.1.0 and its answer, from tests/fixtures/release-0.1.0/answers.json.</summary>
/// <param name="Target">A bundled model's name, or a path.</param>
/// <param name="Set">The parameters that were set.</param>
/// <param name="Seed">The seed.</param>
/// <param name="Until">The end time.</param>
/// <param name="Answer">What a run to that time gave.</param>
/// <param name="StoredAnswer">What the shorter run in the store gave, if the case has one.</param>
internal sealed record ReleasedCase(
    string Target,
    Dictionary<string, string> Set,
    long Seed,
    double Until,
    JsonObject Answer,
    JsonObject? StoredAnswer
)
{
    public const string Folder = "tests/fixtures/release-0.1.0";

    public static Dictionary<string, ReleasedCase> All { get; } =
        JsonSerializer.Deserialize<Dictionary<string, ReleasedCase>>(
            File.ReadAllText(Repository.PathOf($"{Folder}/answers.json")),
            JsonSerializerOptions.Web
        )!;

    /// <summary>Checks a result document against the fields of a recorded answer.</summary>
    /// <param name="expected">The recorded answer.</param>
    /// <param name="result">The document.</param>
    /// <param name="readOutput">Gives the text of one of the run's output files.</param>
    public static void AssertSame(JsonNode expected, JsonNode result, Func<string, string> readOutput)
    {
        foreach (string field in (string[])["events", "fingerprint", "statistics"])
        {
            // Through text, since a document in memory may hold a number as another type than a parsed one does.
            JsonNode? actual = JsonNode.Parse(result[field]!.ToJsonString());
            Assert.True(JsonNode.DeepEquals(expected[field], actual), $"{field} is {actual}");
        }

        foreach ((string file, JsonNode? hash) in expected["outputs"]?.AsObject() ?? [])
        {
            byte[] bytes = Encoding.UTF8.GetBytes(readOutput(file));
            Assert.Equal((string?)hash, Convert.ToHexStringLower(SHA256.HashData(bytes)));
        }
    }
}
