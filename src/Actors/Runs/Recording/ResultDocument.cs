using System.Text.Json.Nodes;
using Warpline.Protocols;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>The JSON that users' scripts read. Fields may be added, and never renamed or dropped.</summary>
internal static class ResultDocument
{
    /// <summary>
    /// Bins of at least this share of the range number at most 40, once the edges are rounded outwards.
    /// </summary>
    private const int BinsInRange = 38;

    /// <summary>The bins span at least this share of the largest magnitude.</summary>
    private const double LeastRelativeRange = 0.3;

    private const double LeastRange = 1e-300;

    private const int MaxCourses = 32;

    public static JsonObject Of(string run, RunOutcome outcome, RunProgress progress)
    {
        var document = new JsonObject { ["run"] = run, ["status"] = RunTable.Word(outcome.Status) };
        if (outcome.Result is { } result)
        {
            return Fill(document, result);
        }

        if (outcome.Partial is { } partial)
        {
            Fill(document, partial);
        }

        document["gvt"] = Number(progress.Gvt);
        document["until"] = Number(progress.Until);
        if (outcome.Error is not null)
        {
            document["error"] = new JsonObject { ["message"] = outcome.Error };
        }

        if (outcome.Failure is { } failure)
        {
            document["error"] = new JsonObject
            {
                ["message"] = failure.Message,
                ["component"] = failure.Component,
                ["time"] = Number(failure.Time),
                ["port"] = failure.Port,
                ["stack"] = failure.Stack,
                ["fields"] = Texts(failure.Fields.Split('\n', StringSplitOptions.RemoveEmptyEntries)),
                ["recentEvents"] = Texts(failure.RecentEvents.Split('\n', StringSplitOptions.RemoveEmptyEntries)),
            };
        }

        return document;
    }

    /// <summary>JSON has no NaN or infinity.</summary>
    public static JsonValue? Number(double value) => double.IsFinite(value) ? JsonValue.Create(value) : null;

    public static JsonObject Of(ExecutionSummary execution, long events)
    {
        JsonObject document = CountsOf(execution, events);
        if (execution.Phases.Count > 0)
        {
            document["phases"] = new JsonArray([.. execution.Phases.Select(Of)]);
        }

        return document;
    }

    private static JsonObject Of(ExecutionPhase phase) =>
        new()
        {
            ["from"] = phase.From,
            ["protocol"] = phase.Protocol.NameOf(),
            ["lps"] = phase.Lps,
            ["nodes"] = phase.Nodes,
            ["reason"] = phase.Reason,
            ["events"] = phase.Events,
        };

    private static JsonObject CountsOf(ExecutionSummary execution, long events) =>
        new()
        {
            ["protocol"] = execution.Protocol.NameOf(),
            ["lps"] = execution.Lps,
            ["nodes"] = execution.Nodes,
            ["seconds"] = execution.Seconds,
            ["eventsPerSecond"] = execution.Seconds > 0 ? Math.Round(events / execution.Seconds) : 0,
            ["processed"] = execution.Processed,
            ["rolledBack"] = execution.RolledBack,
            ["antiMessages"] = execution.AntiMessages,
            ["nullMessages"] = execution.NullMessages,
            ["stragglers"] = execution.Stragglers,
            ["absorbed"] = execution.Absorbed,
            ["saved"] = execution.Saved,
            ["pipelined"] = execution.Pipelined,
            ["aggregated"] = execution.Aggregated,
            ["deadlocks"] = execution.Deadlocks,
            ["gvtRounds"] = execution.GvtRounds,
            ["supersteps"] = execution.Supersteps,
            ["checkpoints"] = execution.Checkpoints,
            ["recoveries"] = execution.Recoveries,
            ["epochs"] = execution.Epochs,
        };

    public static JsonObject Of(IReadOnlyDictionary<string, Summary> statistics) => Object(statistics, Of);

    /// <summary>A parameter's value.</summary>
    public static JsonNode? Value(object? value) =>
        value switch
        {
            null => null,
            bool truth => truth,
            int whole => whole,
            long whole => whole,
            double number => Number(number),
            IEnumerable<KeyValuePair<string, object?>> section => Object(section, Value),
            _ => value.ToString(),
        };

    private static JsonObject Fill(JsonObject document, RunResult result)
    {
        document["model"] = result.Model;
        document["parameters"] = Object(result.Parameters, Value);
        document["seed"] = result.Options.Seed;
        document["approximateTime"] = result.Options.ApproximateTime;
        document["until"] = Number(result.Options.Until!.Value);
        document["warmup"] = result.Options.Warmup;
        if (result.Options.SampleEvery is { } every)
        {
            document["sampleEvery"] = every;
        }

        if (result.Options.Resolution is { } resolution)
        {
            document["resolution"] = resolution;
        }

        if (result.StoppedAt is { } stop)
        {
            document["stoppedAt"] = stop;
            document["stopReason"] = result.StopReason;
        }

        document["events"] = result.Events;
        document["fingerprint"] = result.Fingerprint;
        document["statistics"] = Of(result.Statistics);
        document["histograms"] = Object(
            result.Statistics.Where(statistic => statistic.Value.Bins.Count > 0),
            Histogram
        );
        if (result.Options.PerComponent)
        {
            document["components"] = Object(result.Components, Of);
        }

        document["inputs"] = Texts(result.Inputs);
        document["warnings"] = Texts(result.Warnings);
        JsonObject execution = Of(result.Execution, result.Events);
        execution["picture"] = Of(result.Picture);
        execution["courses"] = new JsonArray([.. result.Courses.Take(MaxCourses).Select(Of)]);
        document["execution"] = execution;
        return document;
    }

    public static JsonArray Texts(IEnumerable<string> texts) => new([.. texts.Select(text => JsonValue.Create(text))]);

    // These are written by hand, since starting the serialiser would take a tenth of a short run.
    private static JsonObject Of(Statistics.Picture picture) =>
        new()
        {
            ["groups"] = new JsonArray([
                .. picture.Groups.Select(group => new JsonObject
                {
                    ["name"] = group.Name,
                    ["size"] = group.Size,
                    ["class"] = group.Class,
                }),
            ]),
            ["links"] = new JsonArray([
                .. picture.Links.Select(link => new JsonObject
                {
                    ["from"] = link.From,
                    ["to"] = link.To,
                    ["port"] = link.Port,
                    ["messages"] = link.Messages,
                }),
            ]),
            ["moreGroups"] = picture.MoreGroups,
        };

    /// <summary>The means are one text, which keeps a printed result short.</summary>
    private static JsonObject Of(Statistics.Course course) =>
        new()
        {
            ["statistic"] = course.Statistic,
            ["isLevel"] = course.IsLevel,
            ["step"] = course.Step,
            ["means"] = string.Join(' ', course.Means.Select(mean => FormattableString.Invariant($"{mean:G4}"))),
        };

    /// <summary>
    /// Up to 40 bins whose width is a power of two. Bin i holds what is at least edge i and below edge i + 1.
    /// </summary>
    private static JsonObject Histogram(Summary tally)
    {
        // The tally has rounded its values, so bins narrower than that would alternate between full and empty.
        double magnitude = Math.Max(-tally.Min, tally.Max);
        double range = Math.Max(tally.Max - tally.Min, Math.Max(LeastRange, magnitude * LeastRelativeRange));
        double least = tally is { Min: 0, Max: 0 } ? 0.5 : range / BinsInRange;
        double width = Math.ScaleB(1, Math.ILogB(least) + 1);
        double from = Math.Floor(tally.Min / width) * width;
        long[] counts = new long[(int)((tally.Max - from) / width) + 1];
        foreach ((double value, long count) in tally.Bins)
        {
            int bin = (int)((Math.Clamp(value, tally.Min, tally.Max) - from) / width);
            counts[bin] += count;
        }

        return new JsonObject
        {
            ["edges"] = new JsonArray([
                .. Enumerable.Range(0, counts.Length + 1).Select(i => Number(from + (i * width))),
            ]),
            ["counts"] = new JsonArray([.. counts.Select(count => JsonValue.Create(count))]),
        };
    }

    private static JsonObject Of(Summary summary)
    {
        JsonObject figures = summary.Kind == StatisticKind.Level ? [] : new JsonObject { ["count"] = summary.Count };
        if (summary.Kind == StatisticKind.Counter)
        {
            return figures;
        }

        figures["mean"] = Number(summary.Mean);
        if (summary.Kind == StatisticKind.Tally)
        {
            figures["sd"] = Number(summary.Sd);
        }

        figures["min"] = Number(summary.Min);
        figures["max"] = Number(summary.Max);
        if (summary.Kind == StatisticKind.Level)
        {
            figures["last"] = Number(summary.Last);
        }
        else if (summary.Bins.Count > 0 || summary.Count == 0)
        {
            foreach (int percent in (int[])[50, 90, 99])
            {
                figures[$"p{percent}"] = Number(summary.Quantile(percent / 100.0));
            }
        }

        return figures;
    }

    public static JsonObject Object<T>(IEnumerable<KeyValuePair<string, T>> entries, Func<T, JsonNode?> convert) =>
        new(entries.Select(entry => KeyValuePair.Create(entry.Key, convert(entry.Value))));
}
