using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Unicode;
using Spectre.Console;
using Warpline.Storage;

namespace Warpline.Cli.Output;

/// <summary>
/// Results go to standard output, and all else to standard error. Users' text cannot drive the terminal.
/// </summary>
internal static class Terminal
{
    /// <summary>Whether standard output is to be one JSON document.</summary>
    public static bool IsJson { get; set; }

    public static string Format(JsonNode document) =>
        document.ToJsonString(
            new JsonSerializerOptions
            {
                WriteIndented = true,
                NewLine = "\n",
                Encoder = JavaScriptEncoder.Create(UnicodeRanges.All),
            }
        );

    public static void Json(JsonNode document) => Console.Out.WriteLine(Format(document));

    public static void Line(string text) => Console.Out.WriteLine(Plain(text));

    public static void Note(string text)
    {
        ProgressBar.Hide();
        Console.Error.WriteLine(Plain(text));
    }

    public static void Error(string text)
    {
        foreach (string line in $"error: {text}".Split('\n'))
        {
            Note(line);
        }
    }

    /// <summary>Shows what a user would want to know of a run's timeline.</summary>
    public static void Event(RunEvent entry)
    {
        if (entry.Kind is not (RunEventKind.Start or RunEventKind.Checkpoint))
        {
            Note(entry.Kind is RunEventKind.Warning or RunEventKind.Loss ? $"warning: {entry.Text}" : entry.Text);
        }
    }

    /// <summary>
    /// Prints a table unless it has no rows. With <paramref name="numbers"/>, all but the first column align right.
    /// </summary>
    public static void Table(string[] headings, IEnumerable<string[]> rows, bool numbers = false)
    {
        Table table = new Table().Border(TableBorder.Simple);
        foreach (string heading in headings)
        {
            table.AddColumn(
                new TableColumn(new Text(heading, new Style(decoration: Decoration.Bold)))
                {
                    Alignment = numbers && table.Columns.Count > 0 ? Justify.Right : null,
                }
            );
        }

        foreach (string[] row in rows)
        {
            table.AddRow(row.Select(cell => new Text(Plain(cell))));
        }

        if (table.Rows.Count == 0)
        {
            return;
        }

        // A file or a pipe has no width to wrap at.
        if (Console.IsOutputRedirected)
        {
            AnsiConsole.Profile.Width = 400;
        }

        AnsiConsole.Write(table);
    }

    private static string Plain(string text) =>
        string.Concat(
            text.Select(c =>
                char.IsControl(c)
                || char.GetUnicodeCategory(c) == UnicodeCategory.Format && c is not ('\u200C' or '\u200D')
                    ? $"\\u{(int)c:x4}"
                    : c.ToString()
            )
        );
}
