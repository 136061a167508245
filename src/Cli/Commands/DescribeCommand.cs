using System.CommandLine;
using System.Text.Json.Nodes;
using Warpline.Cli.Output;
using Warpline.Cli.Targets;
using Warpline.Plans;
using Warpline.Runs;
using Warpline.State;

namespace Warpline.Cli.Commands;

internal static class DescribeCommand
{
    public static Command Create()
    {
        Command command = ModelOptions.Command("describe", "Show a model's parameters and its groups of components.");
        command.SetAction(Describe);
        return command;
    }

    private static void Describe(ParseResult parsed)
    {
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

        List<GroupPlan> groups = plan?.Groups ?? [];
        if (Terminal.IsJson)
        {
            Terminal.Json(new JsonObject
            {
                ["model"] = model.Name,
                ["description"] = Target.DescriptionOf(target.Type),
                ["until"] = ResultDocument.Number(plan?.Until ?? double.NaN),
                ["parameters"] = ResultDocument.Object(parameters.Select(p => KeyValuePair.Create(p.Name, p)), p =>
                    new JsonObject { ["value"] = ResultDocument.Value(p.Show(model)), ["takes"] = p.Kind, ["description"] = p.Description }),
                ["groups"] = ResultDocument.Object(groups.Select(group => KeyValuePair.Create(group.Name, group)), group => group.Count),
                ["interfaces"] = ResultDocument.Object(groups.Select(group => KeyValuePair.Create(group.Name, group)), InterfaceOf),
            });
            return;
        }

        Terminal.Line($"{model.Name}: {Target.DescriptionOf(target.Type)}".TrimEnd(':', ' '));
        if (plan is not null) Terminal.Line(double.IsFinite(plan.Until) ? $"It runs until time {plan.Until}." : "It runs until no event is left.");
        Terminal.Table(["Parameter", "Value", "Takes", "Meaning"], parameters.Select(p => (string[])[p.Name, ResultDocument.Value(p.Show(model))?.ToString() ?? "", p.Kind, p.Description]));
        Terminal.Table(["Group", "Size", "Class", "Inports", "Outports", "Statistics"], groups.Select(group => (string[])
        [
            group.Name, $"{group.Count}", TypeCatalog.Spell(group.Type), List(Inports(group)), List(group.Declared.Outports), string.Join(", ", group.Statistics.Select(s => s.ShortName)),
        ]));
    }

    private static IEnumerable<PortInfo> Inports(GroupPlan group) => group.Declared.Handlers.Where(port => port.Role == PortRole.Inport);

    private static string NameOf(PortInfo port) => port.IsArray ? port.Name + "[]" : port.Name;

    private static string List(IEnumerable<PortInfo> ports) => string.Join(", ", ports.Select(port => $"{NameOf(port)}: {TypeCatalog.Spell(port.Payload)}"));

    private static JsonObject InterfaceOf(GroupPlan group) => new()
    {
        ["class"] = TypeCatalog.Spell(group.Type),
        ["inports"] = Ports(Inports(group)),
        ["outports"] = Ports(group.Declared.Outports),
        ["statistics"] = ResultDocument.Object(group.Statistics.Select(s => KeyValuePair.Create(s.ShortName, s.Kind)), kind => Names.Kebab(kind.ToString())),
    };

    private static JsonObject Ports(IEnumerable<PortInfo> ports) =>
        ResultDocument.Object(ports.Select(port => KeyValuePair.Create(NameOf(port), port.Payload)), type => TypeCatalog.Spell(type));
}
