using System.CommandLine;
using Warpline.Cli.Describing;
using Warpline.Cli.Options;

namespace Warpline.Cli.Commands;

internal static class DescribeCommand
{
    private static readonly Option<bool> Components = new("--components")
    {
        Description = "Show every component of an assembly, even if it has a model too.",
    };

    public static Command Create()
    {
        Command command = ModelOptions
            .Command("describe", "Show a model's parameters and its groups of components, or a component's interface.")
            .With(Components);
        command.SetAction(Describe);
        return command;
    }

    private static void Describe(ParseResult parsed)
    {
        string target = parsed.GetRequiredValue(ModelOptions.Target);
        bool wantsComponents = parsed.GetValue(Components);
        Type[] components = ComponentFinder.Find(target, wantsComponents);
        if (components.Length > 0)
        {
            InterfaceReport.Print(components);
        }
        else if (wantsComponents)
        {
            throw new ModelException($"{target} is not an assembly with components in it.");
        }
        else
        {
            ModelReport.Print(parsed.ReadTarget());
        }
    }
}
