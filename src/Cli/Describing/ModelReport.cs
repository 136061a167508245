using System.Text.Json.Nodes;
using Warpline.Cli.Output;
using Warpline.Cli.Targets;
using Warpline.Components;
using Warpline.Plans;
using Warpline.Runs;
using Warpline.Types;

namespace Warpline.Cli.Describing;

/// <summary>Shows a model's parameters and its groups of components.</summary>
internal sealed class ModelReport
{
    private readonly Model model;
    private readonly string description;
    private readonly Parameter[] parameters;
    private readonly ModelPlan? plan;

    /// <summary>One group of each family: the same part of many composites is shown once.</summary>
    private readonly GroupPlan[] groups;

    private readonly Dictionary<string, int> familySizes;

    private ModelReport(Target target)
    {
        model = target.Bind().Model;
        description = Target.DescriptionOf(target.Type);
        parameters = Parameter.Of(target.Type);
        plan = TryPlan(model, target);
        IEnumerable<GroupPlan> all = plan?.Groups ?? [];
        groups = [.. all.DistinctBy(group => group.Family)];
        familySizes = new(all.AggregateBy(group => group.Family, 0, (size, group) => size + group.Count));
    }

    public static void Print(Target target)
    {
        var report = new ModelReport(target);
        if (Terminal.IsJson)
        {
            Terminal.Json(report.Document());
        }
        else
        {
            report.PrintTables();
        }
    }

    private static ModelPlan? TryPlan(Model model, Target target)
    {
        try
        {
            return new ModelPlan(model, target.Options);
        }
        catch (ModelException missing) when (target.Settings.Count == 0)
        {
            // A user who has set nothing wants to see what can be set, so a missing parameter is no error.
            Terminal.Note($"Its groups depend on its parameters. {missing.Message}");
            return null;
        }
    }

    private static string List(IEnumerable<PortInfo> ports) =>
        string.Join(", ", ports.Select(port => $"{ComponentInterface.NameOf(port)}: {PortRules.Spell(port.Payload)}"));

    private JsonObject Document()
    {
        KeyValuePair<string, GroupPlan>[] families =
        [
            .. groups.Select(group => KeyValuePair.Create(group.Family, group)),
        ];
        return new JsonObject
        {
            ["model"] = model.Name,
            ["description"] = description,
            ["until"] = ResultDocument.Number(plan?.Until ?? double.NaN),
            ["parameters"] = ResultDocument.Object(
                parameters.Select(parameter => KeyValuePair.Create(parameter.Name, parameter)),
                JsonOf
            ),
            ["groups"] = ResultDocument.Object(families, group => familySizes[group.Family]),
            ["interfaces"] = ResultDocument.Object(families, group => InterfaceReport.JsonOf(group.Type)),
        };
    }

    private JsonObject JsonOf(Parameter parameter) =>
        new()
        {
            ["value"] = ValueOf(parameter),
            ["takes"] = parameter.Kind,
            ["description"] = parameter.Description,
        };

    private JsonNode? ValueOf(Parameter parameter) => ResultDocument.Value(parameter.Show(model));

    private void PrintTables()
    {
        Terminal.Line($"{model.Name}: {description}".TrimEnd(':', ' '));
        if (plan is not null)
        {
            Terminal.Line(
                double.IsFinite(plan.Until) ? $"It runs until time {plan.Until}." : "It runs until no event is left."
            );
        }

        Terminal.Table(["Parameter", "Value", "Takes", "Meaning"], parameters.Select(RowOf));
        Terminal.Table(["Group", "Size", "Class", "Type", "Inports", "Outports", "Statistics"], groups.Select(RowOf));
    }

    private string[] RowOf(Parameter parameter) =>
        [parameter.Name, ValueOf(parameter)?.ToString() ?? "", parameter.Kind, parameter.Description];

    private string[] RowOf(GroupPlan group) =>
        [
            group.Family,
            $"{familySizes[group.Family]}",
            TypeCatalog.Spell(group.Type),
            ComponentInterface.TypeOf(group.Type, group.Declared),
            List(group.Declared.Handlers.Where(port => port.Role == PortRole.Inport)),
            List(group.Declared.Outports),
            string.Join(", ", group.Statistics.Select(statistic => statistic.ShortName)),
        ];
}
