namespace Warpline.Cli.Platform;

/// <summary>Writes commands that a user can paste into a POSIX shell.</summary>
internal static class Shell
{
    public static string ResumeCommand(params IEnumerable<string> arguments) => "warpline resume " + Quote(arguments);

    public static string ReplayCommand(params IEnumerable<string> arguments) => "warpline replay " + Quote(arguments);

    /// <summary>Joins arguments with spaces, and quotes those that a shell would split or expand.</summary>
    public static string Quote(IEnumerable<string> arguments) => string.Join(' ', arguments.Select(QuoteWord));

    private static string QuoteWord(string word)
    {
        if (word.All(c => char.IsAsciiLetterOrDigit(c) || "-_./:@=".Contains(c)))
        {
            return word;
        }

        string escaped = word.Replace("'", @"'\''", StringComparison.Ordinal);
        return $"'{escaped}'";
    }
}
