using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Unicode;
using Spectre.Console;
using Warpline.Storage;

namespace Warpline.Cli.Output;

/// <summary>
/// Results go to standard output, and all else to standard error. Control characters are escaped, so that a name in a
/// user's file cannot send commands to the terminal.
/// </summary>
internal static class Terminal
{
    private const int RedirectedWidth = 400;
    private const char ZeroWidthNonJoiner = '\u200C';
    private const char ZeroWidthJoiner = '\u200D';

    private static readonly HashSet<string> Said = [];
    private static TextWriter? documentWriter;

    /// <summary>Whether standard output is to be one JSON document.</summary>
    public static bool IsJson => documentWriter is not null;

    /// <summary>Keeps standard output for one JSON document. What a model prints then goes to standard error.</summary>
    public static void KeepOutputForJson()
    {
        documentWriter = Console.Out;
        Console.SetOut(Console.Error);
    }

    public static string Format(JsonNode document) =>
        document.ToJsonString(
            new JsonSerializerOptions
            {
                WriteIndented = true,
                NewLine = "\n",
                Encoder = JavaScriptEncoder.Create(UnicodeRanges.All),
            }
        );

    public static void Json(JsonNode document) => (documentWriter ?? Console.Out).WriteLine(Format(document));

    public static void Log(Runs.LogLine line) => Note(line.ToString());

    /// <summary>Prints how the input files were read, and the warnings, unless that has been done.</summary>
    public static void Remarks(IEnumerable<string> inputs, IEnumerable<string> warnings)
    {
        foreach (string line in inputs.Concat(warnings.Select(warning => $"warning: {warning}")).Where(Said.Add))
        {
            Note(line);
        }
    }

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

    /// <summary>Prints an entry of a run's timeline, unless it is routine.</summary>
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
        Table table = TableOf(headings, rows, numbers);
        if (table.Rows.Count == 0)
        {
            return;
        }

        // A file or a pipe has no width to wrap at.
        if (Console.IsOutputRedirected)
        {
            AnsiConsole.Profile.Width = RedirectedWidth;
        }

        AnsiConsole.Write(table);
    }

    /// <summary>Loads the code that prints tables on another core. That takes a tenth of a short run.</summary>
    public static void PrepareTables()
    {
        if (!IsJson && Environment.ProcessorCount > 1)
        {
            _ = Task.Run(() =>
                AnsiConsole
                    .Create(new AnsiConsoleSettings { Out = new AnsiConsoleOutput(TextWriter.Null) })
                    .Write(
                        TableOf(
                            ["a", "b"],
                            [
                                ["c", "d"],
                            ],
                            numbers: true
                        )
                    )
            );
        }
    }

    private static Table TableOf(string[] headings, IEnumerable<string[]> rows, bool numbers)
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

        return table;
    }

    private static string Plain(string text) =>
        string.Concat(text.Select(c => NeedsEscape(c) ? $"\\u{(int)c:x4}" : c.ToString()));

    /// <summary>
    /// Format characters can reorder or hide text. The two joiners stay, because some scripts need them.
    /// </summary>
    private static bool NeedsEscape(char c)
    {
        if (c is ZeroWidthNonJoiner or ZeroWidthJoiner)
        {
            return false;
        }

        return char.IsControl(c) || char.GetUnicodeCategory(c) == UnicodeCategory.Format;
    }
}
