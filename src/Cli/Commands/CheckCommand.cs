using System.CommandLine;
using System.Text.Json.Nodes;
using Warpline.Bundles;
using Warpline.Checking;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Platform;
using Warpline.Cli.Targets;
using Warpline.Plans;

namespace Warpline.Cli.Commands;

internal static class CheckCommand
{
    private static readonly Option<string> Events = OptionFactory.Text(
        "--events",
        "N",
        $"How many of the run's first events to check. Default: {ModelCheck.DefaultEvents}."
    );

    public static Command Create()
    {
        Command command = ModelOptions
            .Command("check", "Test a model's determinism, rollback and declarations.")
            .With(Events);
        command.SetAction(Check);
        return command;
    }

    private static int Check(ParseResult parsed)
    {
        int events = parsed.ReadCount(Events, ModelCheck.MaxEvents) ?? ModelCheck.DefaultEvents;
        Target target = parsed.ReadTarget();
        Bundler bundler = target.Bind();
        ModelPlan plan = bundler.Plan(target.Options);
        int width = ModelCheck.Stages.Max(stage => stage.Name.Length);
        List<StageResult> results = [];
        foreach (StageResult result in ModelCheck.Run(plan, events, ObserveElsewhere))
        {
            results.Add(result);
            if (!Terminal.IsJson)
            {
                string outcome = result.Finding is null ? $"passed  {result.Done}" : "FAILED";
                Terminal.Line($"{result.Stage.Name.PadRight(width)}  {outcome}");
            }
        }

        if (Terminal.IsJson)
        {
            Terminal.Json(Document(plan, results));
        }
        else
        {
            PrintConclusion(plan, results[^1]);
        }

        return results[^1].Finding is null ? ExitCode.Success : ExitCode.ModelFailed;

        byte[] ObserveElsewhere() =>
            ObserveCommand.RunChild(bundler.Pack(target.Options, new ExecutionOptions()), events);
    }

    private static void PrintConclusion(ModelPlan plan, StageResult last)
    {
        Terminal.Line("");
        Terminal.Line(last.Finding?.Message ?? $"{plan.Model.Name} passed every stage.");
        if (last.Finding is null)
        {
            return;
        }

        foreach (string frame in last.Finding.Stack.Split('\n', StringSplitOptions.RemoveEmptyEntries))
        {
            Terminal.Line($"  {frame.Trim()}");
        }

        foreach (string hint in Hints(last))
        {
            Terminal.Line(hint);
        }
    }

    private static IEnumerable<string> Hints(StageResult failed) =>
        failed.Suspects.DefaultIfEmpty(failed.Stage.Advice).Where(hint => hint.Length > 0);

    private static string StatusOf(StageResult? result) =>
        result switch
        {
            null => "skipped",
            { Finding: null } => "passed",
            _ => "failed",
        };

    private static JsonObject Document(ModelPlan plan, List<StageResult> results)
    {
        var stages = new JsonArray();
        foreach (var (index, stage) in ModelCheck.Stages.Index())
        {
            // The check stops at the first stage that fails, so later stages have no result.
            StageResult? result = results.ElementAtOrDefault(index);
            stages.Add(
                new JsonObject
                {
                    ["name"] = stage.Name,
                    ["status"] = StatusOf(result),
                    ["detail"] = result?.Finding?.Message ?? result?.Done ?? "",
                }
            );
        }

        return new JsonObject
        {
            ["model"] = plan.Model.Name,
            ["status"] = StatusOf(results[^1]),
            ["stages"] = stages,
            ["fault"] = Fault(results[^1]),
        };
    }

    private static JsonObject? Fault(StageResult last)
    {
        if (last.Finding is not { } found)
        {
            return null;
        }

        return new JsonObject
        {
            ["stage"] = last.Stage.Name,
            ["message"] = found.Message,
            ["event"] = found.Event,
            ["component"] = found.Component,
            ["time"] = found.Time,
            ["port"] = found.Port,
            ["field"] = found.Field,
            ["expected"] = found.Expected,
            ["actual"] = found.Actual,
            ["stack"] = found.Stack,
            ["hints"] = new JsonArray([.. Hints(last).Select(hint => JsonValue.Create(hint))]),
        };
    }
}
