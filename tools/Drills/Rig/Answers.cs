using System.Text.Json.Nodes;

namespace Warpline.Drills.Rig;

/// <summary>Compares what runs wrote with <c>--out</c>.</summary>
internal static class Answers
{
    /// <summary>
    /// Fails unless two folders hold the same events, fingerprint and statistics, and otherwise the same bytes.
    /// </summary>
    public static void Compare(string expected, string actual)
    {
        Compare(
            JsonNode.Parse(File.ReadAllText(Path.Combine(expected, "result.json")))!,
            JsonNode.Parse(File.ReadAllText(Path.Combine(actual, "result.json")))!
        );
        string[] files = [.. Directory.GetFiles(expected), .. Directory.GetFiles(actual)];
        foreach (string name in files.Select(file => Path.GetFileName(file)).Except(["result.json"]))
        {
            byte[] expectedBytes = File.ReadAllBytes(Path.Combine(expected, name));
            byte[] actualBytes = File.ReadAllBytes(Path.Combine(actual, name));
            if (!expectedBytes.AsSpan().SequenceEqual(actualBytes))
            {
                throw new DrillException($"{name} differs from the sequential run's.");
            }
        }
    }

    /// <summary>Says what a run that has been compared went through.</summary>
    public static string Describe(JsonNode result) =>
        $"The sequential run's answer, {result["fingerprint"]}, after "
        + $"{result["execution"]!["epochs"]} epochs and {result["execution"]!["recoveries"]} recoveries.";

    public static void Compare(JsonNode expected, JsonNode actual)
    {
        foreach (string field in (string[])["events", "fingerprint", "statistics"])
        {
            if (expected[field] is null || expected[field]!.ToJsonString() != actual[field]?.ToJsonString())
            {
                throw new DrillException(
                    $"'{field}' of {actual["run"]} is {actual[field]?.ToJsonString()}, and the sequential "
                        + $"run's is {expected[field]?.ToJsonString()}."
                );
            }
        }
    }
}
