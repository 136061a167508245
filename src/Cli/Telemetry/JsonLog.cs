using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.Extensions.Logging;

namespace Warpline.Cli.Telemetry;

/// <summary>How a node writes its log.</summary>
internal enum LogFormat
{
    Text,
    Json,
}

/// <summary>A log entry as one line of JSON, with the values in its message as fields of their own.</summary>
internal static class JsonLog
{
    public static string Line(
        string time,
        string level,
        string category,
        EventId id,
        string message,
        object? state,
        Exception? error
    )
    {
        var entry = new JsonObject
        {
            ["time"] = time,
            ["level"] = level,
            ["source"] = category,
            ["event"] = id.Name is null ? null : Names.Kebab(id.Name),
            ["message"] = message,
        };
        foreach ((string key, object? value) in state as IEnumerable<KeyValuePair<string, object?>> ?? [])
        {
            // The logging library adds the message's template under the key "{OriginalFormat}".
            if (key is not ['{', ..])
            {
                entry.TryAdd(JsonNamingPolicy.CamelCase.ConvertName(key), Value(value));
            }
        }

        if (error is not null)
        {
            entry["exception"] = error.ToString();
        }

        return entry.ToJsonString();
    }

    private static JsonNode? Value(object? value) =>
        value switch
        {
            Enum word => Names.Kebab(word.ToString()),
            null or bool or int or long or double => Runs.ResultDocument.Value(value),
            _ => Convert.ToString(value, CultureInfo.InvariantCulture),
        };
}
