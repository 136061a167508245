using System.Text.RegularExpressions;

namespace Warpline.Tables;

/// <summary>What the words of a column's heading say about its cells.</summary>
internal static partial class Headings
{
    private const RegexOptions Plain = RegexOptions.CultureInvariant;

    /// <summary>Those of a column of times, in order of preference.</summary>
    public static string[] OfTimes { get; } =
    [
        "arrivaltime",
        "arrivaltimes",
        "arrivedat",
        "arrivaldate",
        "timestamp",
        "datetime",
        "time",
        "times",
        "arrival",
        "arrived",
        "arrivals",
        "t",
        "date",
    ];

    public static string[] OfGaps { get; } =
    ["interarrival", "interarrivals", "interarrivaltime", "interarrivaltimes", "gap", "gaps", "interval"];

    [GeneratedRegex(
        "start|begin|began|arriv|pickup|creat|open|receiv|entry|enter|submit|checkin|admit|^in(time)?$",
        Plain
    )]
    public static partial Regex Beginning { get; }

    [GeneratedRegex("duration|talk|service|sertime|handl|length|elapsed|runtime|^aht|^los$|^dur", Plain)]
    public static partial Regex Duration { get; }

    [GeneratedRegex("wait|delay|hold|queuetime|^qtime", Plain)]
    public static partial Regex Wait { get; }

    [GeneratedRegex("^(class|jobclass|priority|acuity|triage|triagelevel|urgency|severity)$", Plain)]
    public static partial Regex Class { get; }

    [GeneratedRegex(
        "^(cnt|count|counts|volume|traffic|((num|no|number|total|count)(of)?|n|incoming|offered)?"
            + "(arrivals|calls|requests|visits|visitors|patients|customers|orders|vehicles|attendances|jobs|trips)"
            + "(offered|received)?|(arrival|call|request|visit|patient|customer|order|vehicle|traffic)(count|volume))$",
        Plain
    )]
    public static partial Regex Count { get; }

    [GeneratedRegex("^(hour|hr|hourofday|minute|period|interval|slot|day|week)$", Plain)]
    public static partial Regex Period { get; }

    [GeneratedRegex("date|day|datum", Plain)]
    public static partial Regex Date { get; }

    [GeneratedRegex(
        @"(?:^|[^a-z])(?:(?<ms>ms|msec|millis|milliseconds)|(?<s>s|secs?|seconds)|"
            + @"(?<min>mins?|minutes)|(?<h>h|hrs?|hours)|(?<d>days))[)\]]?$",
        Plain | RegexOptions.IgnoreCase
    )]
    private static partial Regex UnitAtEnd { get; }

    /// <summary>The unit that a heading ends with, as "talk (min)" and "duration_s" do.</summary>
    public static TimeUnit? UnitOf(string heading)
    {
        Match match = UnitAtEnd.Match(Names.Kebab(heading.Any(char.IsLower) ? heading : heading.ToLowerInvariant()));
        return match switch
        {
            _ when match.Groups["ms"].Success => TimeUnit.Milliseconds,
            _ when match.Groups["s"].Success => TimeUnit.Seconds,
            _ when match.Groups["min"].Success => TimeUnit.Minutes,
            _ when match.Groups["h"].Success => TimeUnit.Hours,
            _ when match.Groups["d"].Success => TimeUnit.Days,
            _ => null,
        };
    }
}
