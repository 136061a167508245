using System.CommandLine;
using System.Text.Json.Nodes;
using Warpline.Cli.Output;
using Warpline.Cli.Targets;

namespace Warpline.Cli.Commands;

internal static class ModelsCommand
{
    public static Command Create()
    {
        var command = new Command("models", "List the bundled models.");
        command.SetAction(_ => List());
        return command;
    }

    private static void List()
    {
        if (Terminal.IsJson)
        {
            Terminal.Json(new JsonObject { ["models"] = new JsonArray([.. Target.Bundled.Select(JsonOf)]) });
        }
        else
        {
            Terminal.Table(["Model", "Simulates"], Target.Bundled.Select(RowOf));
        }
    }

    private static JsonObject JsonOf(Type model) =>
        new() { ["name"] = Model.NameOf(model), ["description"] = Target.DescriptionOf(model) };

    private static string[] RowOf(Type model) => [Model.NameOf(model), Target.DescriptionOf(model)];
}
