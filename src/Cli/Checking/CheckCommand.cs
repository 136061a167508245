using System.CommandLine;
using System.Text.Json.Nodes;
using Warpline.Checking;
using Warpline.Cli.Commands;
using Warpline.Cli.Output;
using Warpline.Cli.Targets;
using Warpline.Plans;

namespace Warpline.Cli.Checking;

internal static class CheckCommand
{
    private static readonly Option<string> Events = CommonOptions.Text(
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
        ModelPlan plan = target.Bind().Plan(target.Options);
        int width = ModelCheck.Stages.Max(stage => stage.Name.Length);
        List<StageResult> verdicts = [];
        foreach (StageResult verdict in ModelCheck.Run(plan, events))
        {
            verdicts.Add(verdict);
            if (!Terminal.IsJson)
            {
                Terminal.Line(
                    $"{verdict.Stage.Name.PadRight(width)}  "
                        + $"{(verdict.Finding is null ? $"passed  {verdict.Done}" : "FAILED")}"
                );
            }
        }

        if (Terminal.IsJson)
        {
            Terminal.Json(Document(plan, verdicts));
        }
        else
        {
            Conclude(plan, verdicts[^1]);
        }

        return verdicts[^1].Finding is null ? ExitCode.Success : ExitCode.ModelFailed;
    }

    private static void Conclude(ModelPlan plan, StageResult last)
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

    private static JsonObject Document(ModelPlan plan, List<StageResult> verdicts) =>
        new()
        {
            ["model"] = plan.Model.Name,
            ["status"] = verdicts[^1].Finding is null ? "passed" : "failed",
            ["stages"] = new JsonArray([
                .. ModelCheck.Stages.Select(
                    (stage, i) =>
                        new JsonObject
                        {
                            ["name"] = stage.Name,
                            ["status"] =
                                i >= verdicts.Count ? "skipped"
                                : verdicts[i].Finding is null ? "passed"
                                : "failed",
                            ["detail"] = i >= verdicts.Count ? "" : verdicts[i].Finding?.Message ?? verdicts[i].Done,
                        }
                ),
            ]),
            ["fault"] = verdicts[^1].Finding is not { } found
                ? null
                : new JsonObject
                {
                    ["stage"] = verdicts[^1].Stage.Name,
                    ["message"] = found.Message,
                    ["event"] = found.Event,
                    ["component"] = found.Component,
                    ["time"] = found.Time,
                    ["port"] = found.Port,
                    ["field"] = found.Field,
                    ["expected"] = found.Expected,
                    ["actual"] = found.Actual,
                    ["stack"] = found.Stack,
                    ["hints"] = new JsonArray([.. Hints(verdicts[^1]).Select(hint => JsonValue.Create(hint))]),
                },
        };
}
