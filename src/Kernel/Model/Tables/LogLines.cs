using System.Text.RegularExpressions;

namespace Warpline.Tables;

/// <summary>
/// A log that is no table: each line has a time stamp, at its start or in a web server's brackets, and then free text.
/// </summary>
internal static partial class LogLines
{
    /// <summary>Stands for the separator of such a file. No text has it.</summary>
    public const char Separator = '\0';

    private const string Zone = @"(?: ?(?:Z|UTC|GMT|[-+][0-9]{2}:?[0-9]{2})\b)?";
    private const string Clock = @"[0-9]{1,2}:[0-9]{2}:[0-9]{2}(?:[.,][0-9]+)?(?: [AP]M\b)?";
    private const string Numbered = "[0-9]{2,4}[-/.][0-9]{2}[-/.][0-9]{2,4}[ T]" + Clock + Zone;
    private const string Named = "(?:[A-Z][a-z]{2} )?[A-Z][a-z]{2} +[0-9]{1,2} " + Clock + @"(?: [0-9]{4}\b)?";
    private const string Web = "[0-9]{2}/[A-Za-z]{3}/[0-9]{4}:" + Clock + Zone;

    [GeneratedRegex(
        @"^(?:\[?(?<stamp>(?>" + Numbered + "|" + Named + @"))[\]:,]? +[^\s,;|]|[^\[,;\t]* \[(?<stamp>" + Web + @")\])"
    )]
    private static partial Regex Entry { get; }

    /// <summary>Whether the first line is an entry, which a header is not, and so are most.</summary>
    public static bool AreSo(IEnumerable<string> lines)
    {
        bool[] areEntries = [.. lines.Select(line => Entry.IsMatch(line))];
        return areEntries is [true, ..] && areEntries.Count(isEntry => isEntry) * 2 > areEntries.Length;
    }

    /// <summary>Each entry as a row of one cell. A line with no stamp belongs to the entry before it.</summary>
    public static IEnumerable<Row> Read(InputFile file)
    {
        int others = 0;
        foreach ((int index, string line) in file.ReadLines().Index())
        {
            if (Entry.Match(line) is { Success: true } entry)
            {
                yield return new Row([entry.Groups["stamp"].Value], index + 1);
            }
            else if (!string.IsNullOrWhiteSpace(line))
            {
                others++;
            }
        }

        if (others > 0)
        {
            file.Warn($"Lines with no time stamp were left out: {others}.");
        }
    }
}
