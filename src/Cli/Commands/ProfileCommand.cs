using System.CommandLine;
using System.Text.Json.Nodes;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Targets;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.Profiling;
using Warpline.Protocols;
using Warpline.Runs;
using static Warpline.Cli.Output.ResultTable;

namespace Warpline.Cli.Commands;

internal static class ProfileCommand
{
    private const int MaxEvents = 50_000_000;

    private static readonly Option<string> Lps = OptionFactory.Text(
        "--lps",
        "N",
        "The number of LPs to advise for. Default: one per core, and at least 2."
    );
    private static readonly Option<string> Events = OptionFactory.Text(
        "--events",
        "N",
        $"How many events to measure at most. Default: {Profiler.DefaultEvents}."
    );

    public static Command Create()
    {
        Command command = ModelOptions
            .Command("profile", "Measure a model's parallelism, lookahead and lookback, and name the protocol to try.")
            .With(Lps, Events);
        command.SetAction(Run);
        return command;
    }

    private static void Run(ParseResult parsed)
    {
        Target target = parsed.ReadTarget();
        ModelPlan plan = target.Bind().Plan(target.Options);
        int lps = parsed.ReadCount(Lps, Partition.MaxLps) ?? Math.Max(2, Environment.ProcessorCount);
        int events = parsed.ReadCount(Events, MaxEvents) ?? Profiler.DefaultEvents;
        Profile profile = Profiler.Run(plan, lps, events);
        Advice advice = Advice.For(profile, SecondsPerEvent(plan, profile.Events));
        if (Terminal.IsJson)
        {
            Terminal.Json(Document(plan, profile, advice));
        }
        else
        {
            Print(plan, profile, advice);
        }
    }

    /// <summary>Times the same events with no profiler. The first half pays for compiling the model's code.</summary>
    private static double SecondsPerEvent(ModelPlan plan, long events)
    {
        const int LeastEvents = 100_000;
        if (events < LeastEvents)
        {
            return Advice.LightEventSeconds;
        }

        var run = new SequentialRun(plan, new Tuning(), new Statistics.NoOutput());
        run.Turn((int)(events / 2));
        long before = run.Engine.Counters.Processed;
        long began = System.Diagnostics.Stopwatch.GetTimestamp();
        run.Turn((int)(events / 2));
        return System.Diagnostics.Stopwatch.GetElapsedTime(began).TotalSeconds
            / Math.Max(1, run.Engine.Counters.Processed - before);
    }

    private static void Print(ModelPlan plan, Profile profile, Advice advice)
    {
        Terminal.Line($"{plan.Model.Name}: {profile.Events:N0} events up to time {Brief(profile.Time)}.");
        Terminal.Line(
            $"The critical path has {profile.CriticalPath:N0} events, so the average parallelism is "
                + $"{Brief(profile.Parallelism)}."
        );
        Terminal.Line(
            $"On {profile.Lps} LPs, {100 * profile.Crossing:0.#}% of the events cross between LPs, and the "
                + $"busiest runs {100 * profile.Busiest:0}%."
        );
        Terminal.Table(
            [
                "Group",
                "Events",
                "Messages",
                "Declared lookahead",
                "Least delay",
                "Mean delay",
                "Mean lookback",
                "Direct lookback",
            ],
            profile.Groups.Select(RowOf),
            numbers: true
        );
        Terminal.Line($"Try --protocol {advice.Protocol.NameOf()}. {advice.Reason}");
        if (profile.CostliestField is { } costliest)
        {
            Terminal.Line(costliest.Advice());
        }
    }

    private static string[] RowOf(GroupProfile group)
    {
        double?[] times =
        [
            group.DeclaredLookahead,
            group.Lookahead,
            group.MeanDelay,
            group.Lookback,
            group.DirectLookback,
        ];
        IEnumerable<string> cells = times.Select(time => time is { } known ? Brief(known) : "");
        return [group.Name, Brief(group.Events), Brief(group.Messages), .. cells];
    }

    private static JsonObject Document(ModelPlan plan, Profile profile, Advice advice) =>
        new()
        {
            ["model"] = plan.Model.Name,
            ["events"] = profile.Events,
            ["time"] = profile.Time,
            ["criticalPath"] = profile.CriticalPath,
            ["parallelism"] = profile.Parallelism,
            ["lps"] = profile.Lps,
            ["crossing"] = profile.Crossing,
            ["eventsPerWindow"] = profile.EventsPerWindow,
            ["eventsPerLookbackRound"] = profile.EventsPerLookbackRound,
            ["groups"] = ResultDocument.Object(
                profile.Groups.Select(group => KeyValuePair.Create(group.Name, group)),
                group => new JsonObject
                {
                    ["events"] = group.Events,
                    ["messages"] = group.Messages,
                    ["declaredLookahead"] = group.DeclaredLookahead,
                    ["lookahead"] = group.Lookahead,
                    ["meanDelay"] = group.MeanDelay,
                    ["lookback"] = group.Lookback,
                    ["directLookback"] = group.DirectLookback,
                }
            ),
            ["protocol"] = advice.Protocol.NameOf(),
            ["reason"] = advice.Reason,
            ["costliestField"] = profile.CostliestField?.Field,
        };
}
