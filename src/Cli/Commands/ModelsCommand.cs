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
        command.SetAction(_ =>
        {
            (string Name, string Description)[] models =
            [
                .. Target.Bundled.Select(type => (Model.NameOf(type), Target.DescriptionOf(type))),
            ];
            if (Terminal.IsJson)
            {
                Terminal.Json(
                    new JsonObject
                    {
                        ["models"] = new JsonArray([
                            .. models.Select(model => new JsonObject
                            {
                                ["name"] = model.Name,
                                ["description"] = model.Description,
                            }),
                        ]),
                    }
                );
            }
            else
            {
                Terminal.Table(
                    ["Model", "Simulates"],
                    models.Select(model => (string[])[model.Name, model.Description])
                );
            }
        });
        return command;
    }
}
