using System.CommandLine;
using Warpline.Cli.Options;

namespace Warpline.Cli.Commands;

/// <summary>Turns a command line that does not parse into one line that says what to fix.</summary>
internal static class Usage
{
    public static string Explain(ParseResult parsed)
    {
        Command command = parsed.CommandResult.Command;
        string help = command is RootCommand ? "See 'warpline --help'." : $"See 'warpline {command.Name} --help'.";
        if (parsed.UnmatchedTokens is not [var first, ..])
        {
            return $"{parsed.Errors[0].Message} {help}";
        }

        if (command is RootCommand && !first.StartsWith('-'))
        {
            IEnumerable<string> commands = command
                .Subcommands.Where(subcommand => !subcommand.Hidden)
                .Select(subcommand => subcommand.Name);
            return $"There is no command '{first}'. {Names.Suggest(first, commands)}";
        }

        // An unknown option may have been taken for the command's argument.
        string[] known =
        [
            .. command.Options.Where(option => !option.Hidden).Select(option => option.Name),
            CommonOptions.Json.Name,
        ];
        string? unknown = parsed
            .Tokens.Select(token => token.Value)
            .FirstOrDefault(word => word.StartsWith("--", StringComparison.Ordinal) && !known.Contains(word));
        return unknown is null
            ? $"'{first}' was not expected. {help}"
            : $"There is no option '{unknown}'. {Names.Suggest(unknown, known)}";
    }
}
