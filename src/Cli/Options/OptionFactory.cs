using System.CommandLine;

namespace Warpline.Cli.Options;

/// <summary>Declares options. Their values are text, which <see cref="OptionValues"/> converts.</summary>
internal static class OptionFactory
{
    /// <summary>An option with one value, which the help shows as <paramref name="value"/>.</summary>
    public static Option<string> Text(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    public static Option<string[]> Repeatable(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    public static Command With(this Command command, params IEnumerable<Option> options)
    {
        foreach (Option option in options)
        {
            command.Add(option);
        }

        return command;
    }
}
