using System.CommandLine;
using System.Text.Json.Nodes;
using Warpline.Cli.Output;
using Warpline.Cli.Targets;
using Warpline.Components;
using Warpline.Plans;
using Warpline.Runs;
using Warpline.Types;

namespace Warpline.Cli.Commands;

internal static class DescribeCommand
{
    public static Command Create()
    {
        Command command = ModelOptions
            .Command("describe", "Show a model's parameters and its groups of components, or a component's interface.")
            .With(InterfaceReport.Components);
        command.SetAction(Describe);
        return command;
    }

    private static void Describe(ParseResult parsed)
    {
        if (
            InterfaceReport.TryPrint(
                parsed.GetRequiredValue(ModelOptions.Target),
                parsed.GetValue(InterfaceReport.Components)
            )
        )
        {
            return;
        }

        Target target = parsed.ReadTarget();
        Model model = target.Bind().Model;
        Parameter[] parameters = Parameter.Of(target.Type);
        ModelPlan? plan = null;
        try
        {
            plan = new ModelPlan(model, target.Options);
        }
        catch (ModelException missing) when (target.Settings.Count == 0)
        {
            // Someone who has set nothing is asking what there is to set.
            Terminal.Note($"Its groups depend on its parameters. {missing.Message}");
        }

        // The same part of each composite in a group is shown once.
        GroupPlan[] groups = [.. (plan?.Groups ?? []).DistinctBy(group => group.Family)];
        Dictionary<string, int> sizes = new(
            (plan?.Groups ?? []).AggregateBy(group => group.Family, 0, (size, group) => size + group.Count)
        );
        if (Terminal.IsJson)
        {
            Terminal.Json(
                new JsonObject
                {
                    ["model"] = model.Name,
                    ["description"] = Target.DescriptionOf(target.Type),
                    ["until"] = ResultDocument.Number(plan?.Until ?? double.NaN),
                    ["parameters"] = ResultDocument.Object(
                        parameters.Select(p => KeyValuePair.Create(p.Name, p)),
                        p => new JsonObject
                        {
                            ["value"] = ResultDocument.Value(p.Show(model)),
                            ["takes"] = p.Kind,
                            ["description"] = p.Description,
                        }
                    ),
                    ["groups"] = ResultDocument.Object(
                        groups.Select(group => KeyValuePair.Create(group.Family, group)),
                        group => sizes[group.Family]
                    ),
                    ["interfaces"] = ResultDocument.Object(
                        groups.Select(group => KeyValuePair.Create(group.Family, group)),
                        group => InterfaceReport.JsonOf(group.Type)
                    ),
                }
            );
            return;
        }

        Terminal.Line($"{model.Name}: {Target.DescriptionOf(target.Type)}".TrimEnd(':', ' '));
        if (plan is not null)
        {
            Terminal.Line(
                double.IsFinite(plan.Until) ? $"It runs until time {plan.Until}." : "It runs until no event is left."
            );
        }

        Terminal.Table(
            ["Parameter", "Value", "Takes", "Meaning"],
            parameters.Select(p =>
                (string[])[p.Name, ResultDocument.Value(p.Show(model))?.ToString() ?? "", p.Kind, p.Description]
            )
        );
        Terminal.Table(
            ["Group", "Size", "Class", "Type", "Inports", "Outports", "Statistics"],
            groups.Select(group =>
                (string[])
                    [
                        group.Family,
                        $"{sizes[group.Family]}",
                        TypeCatalog.Spell(group.Type),
                        InterfaceReport.TypeOf(group.Type, group.Declared),
                        List(Inports(group)),
                        List(group.Declared.Outports),
                        string.Join(", ", group.Statistics.Select(s => s.ShortName)),
                    ]
            )
        );
    }

    private static IEnumerable<PortInfo> Inports(GroupPlan group) =>
        group.Declared.Handlers.Where(port => port.Role == PortRole.Inport);

    private static string NameOf(PortInfo port) => port.IsArray ? port.Name + "[]" : port.Name;

    private static string List(IEnumerable<PortInfo> ports) =>
        string.Join(", ", ports.Select(port => $"{NameOf(port)}: {PortRules.Spell(port.Payload)}"));
}
