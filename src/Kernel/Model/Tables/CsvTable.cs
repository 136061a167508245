using System.Globalization;
using System.Text.RegularExpressions;

namespace Warpline.Tables;

/// <summary>The mark before a number's fraction.</summary>
internal enum DecimalMark
{
    Point,
    Comma,
}

/// <summary>
/// A CSV file as people save it: with any separator, and with or without a title and a header.
/// </summary>
internal sealed partial class CsvTable
{
    /// <summary>How many rows a title and a header may take.</summary>
    private const int MaxPreamble = 50;

    // The first rows of data.
    private readonly Row[] top;
    private readonly Row? header;

    private CsvTable(InputFile file, char separator, string[] names)
    {
        File = file;
        Separator = separator;
        Row[] rows = [.. CsvRows.Read(file, separator).Take(MaxPreamble + 1)];
        int first = separator == LogLines.Separator ? 0 : FindFirstDataRow(file, rows, names);
        header = first > 0 ? rows[first - 1] : null;
        top = rows[first..];
        Row[] data = [.. top.Where(row => !RepeatsHeader(row))];
        Columns =
        [
            .. from at in Enumerable.Range(0, Math.Max(Width, top.Max(row => row.Cells.Length)))
            let sample = data.Select(row => row[at]).Where(cell => cell.Length > 0)
            select new Column(this, at, header?[at] ?? "", [.. sample]),
        ];
    }

    public InputFile File { get; }

    public Column[] Columns { get; }

    public char Separator { get; }

    public DecimalMark? Mark { get; private set; }

    /// <summary>Whether semicolons separate the cells, as they do where decimals follow a comma.</summary>
    public bool IsContinental => Separator == ';' && Width > 1;

    /// <summary>The rows of data. Each pass reads the file again.</summary>
    public IEnumerable<Row> Rows => ReadRows();

    private int Width => header?.Cells.Length ?? top[0].Cells.Length;

    [GeneratedRegex(@"^[-+]?\d[\d.]*,\d+([eE][-+]?\d+)?$|^[-+]?\d+$")]
    private static partial Regex NumberWithComma { get; }

    /// <summary>
    /// Opens a table. The heading that is <paramref name="wanted"/>, or else a <paramref name="usual"/> one, helps to
    /// tell its header from a title.
    /// </summary>
    public static CsvTable Read(InputFile file, string? wanted, DecimalMark? mark, string[] usual)
    {
        char separator = CsvRows.SeparatorOf(file);
        if (separator == ',' && wanted is not ("1" or "2") && HasOneColumn(file, mark))
        {
            separator = CsvRows.None;
            mark ??= DecimalMark.Comma;
        }

        return new CsvTable(file, separator, wanted is null ? usual : [Key(wanted)]) { Mark = mark };
    }

    /// <summary>A heading's letters and digits in lower case, without a unit in brackets.</summary>
    public static string Key(string heading) =>
        string.Concat(heading.TakeWhile(c => c is not ('(' or '[')).Where(char.IsLetterOrDigit)).ToLowerInvariant();

    /// <summary>The column with a heading, or with a number from 1.</summary>
    public Column Named(string wanted)
    {
        if (Columns.Where(column => column.Heading == wanted).ToArray() is [Column exact])
        {
            return exact;
        }

        if (WithHeading(Key(wanted)) is { } found)
        {
            return found;
        }

        int columns = Math.Max(Width, top[0].Cells.Length);
        return int.TryParse(wanted, CultureInfo.InvariantCulture, out int number) && number >= 1 && number <= columns
            ? Columns[number - 1]
            : throw AtHeader($"There is no column {InputFile.Quote(wanted)}. {Names.Suggest(wanted, Choices())}");
    }

    /// <summary>The column with the first of these headings that any has.</summary>
    public Column? WithHeading(params string[] names) =>
        (header is { } row ? Find(row, names) : []) switch
        {
            [] => null,
            [int only] => Columns[only],
            var found => throw AtHeader(
                $"{found.Length} columns are headed {Columns[found[0]].Argument}. "
                    + $"Choose one by its number, as in column={found[0] + 1}."
            ),
        };

    /// <summary>The only column that has numbers or times.</summary>
    public Column OnlyWithValues() =>
        Columns.Where(column => column.Sample.Any(IsValue)).ToArray() is [Column only]
            ? only
            : throw AtHeader(
                "It is ambiguous which column to read. Add column= with one of: "
                    + $"{string.Join(", ", Choices().Take(20))}."
            );

    public ModelException AtHeader(string message) => File.Error((header ?? top[0]).Line, message);

    private static bool IsValue(string cell) =>
        cell is [>= '0' and <= '9', ..] or ['-' or '+' or '.' or ',' or '[', >= '0' and <= '9', ..]
        || TimeColumn.IsWrittenDate(StampText.Standard(cell));

    private static bool IsSummary(Row row) =>
        Key(row[0]) is "total" or "totals" or "grandtotal" or "sum" or "average" or "mean";

    /// <summary>The columns that have the first of the names that any has.</summary>
    private static int[] Find(Row row, string[] names) =>
        names
            .Select(name => Enumerable.Range(0, row.Cells.Length).Where(at => Key(row[at]) == name).ToArray())
            .FirstOrDefault(found => found.Length > 0, []);

    private static int FindFirstDataRow(InputFile file, Row[] rows, string[] names)
    {
        // A title may have a date or a number in it, so look first for a row that names the column, with a value below.
        for (int row = 0; row < rows.Length - 1; row++)
        {
            if (Find(rows[row], names) is [var at, ..] && IsValue(rows[row + 1][at]))
            {
                return row + 1;
            }
        }

        int first = Array.FindIndex(rows, row => row.Cells.Any(IsValue));
        if (first < 0)
        {
            string where = rows.Length > MaxPreamble ? $" in its first {MaxPreamble} rows" : "";
            throw new ModelException(
                $"{file.Name} has no numbers or times{where}. Write one in each row, under a header."
            );
        }

        // If the first row of data is bad, it must be refused, and not taken for a header with a title above it.
        for (int row = first - 1; row >= 0; row--)
        {
            bool namesColumn = Find(rows[row], names).Length > 0;
            bool isWideEnough = rows[row].Cells.Length >= rows[first].Cells.Length;
            bool hasRowRightBelow = rows[row + 1].Line == rows[row].Line + 1;
            if (namesColumn && isWideEnough && hasRowRightBelow)
            {
                return row + 1;
            }
        }

        return first;
    }

    /// <summary>Whether the commas are decimal ones: each row is one number, and no header has two names.</summary>
    private static bool HasOneColumn(InputFile file, DecimalMark? mark)
    {
        Row[] rows = [.. CsvRows.Read(file, ',').Take(2 * MaxPreamble)];
        int first = Array.FindIndex(rows, row => IsValue(row[0]));
        bool hasHeader = first > 0;
        bool headerNamesSeveral = hasHeader && rows[first - 1].Cells.Length > 1;
        bool commaMayBeDecimal = mark == DecimalMark.Comma || (mark is null && !headerNamesSeveral);
        if (first < 0 || !commaMayBeDecimal)
        {
            return false;
        }

        Row[] data = rows[first..];
        bool allAreNumbers = data.All(row => NumberWithComma.IsMatch(string.Join(',', row.Cells)));
        bool hasComma = data.Any(row => row.Cells.Length > 1);
        if (!allAreNumbers || !hasComma)
        {
            return false;
        }

        if (mark is not null || (hasHeader && data.Any(CannotBeThousands)))
        {
            return true;
        }

        Row doubtful = data.First(row => row.Cells.Length > 1);
        throw file.Error(
            doubtful.Line,
            $"{InputFile.Quote(string.Join(',', doubtful.Cells))} is ambiguous: "
                + "its comma may be a decimal comma, or separate columns or thousands. "
                + "Add decimal=comma, or a header that names each column."
        );
    }

    /// <summary>
    /// Whether a number that was cut at its comma has other than three digits after it, or 0 before it.
    /// </summary>
    private static bool CannotBeThousands(Row row) =>
        row[1].Length is not (0 or 3) || (row[0] == "0" && row.Cells.Length > 1);

    private string[] Choices() =>
        header is { } headings && Width >= top[0].Cells.Length
            ? [.. headings.Cells.Where(cell => cell.Length > 0).Select(cell => InputFile.Quote(cell)[1..^1])]
            : [.. top[0].Cells.Select((_, at) => $"{at + 1}")];

    /// <summary>Files that were joined end to end repeat their header.</summary>
    private bool RepeatsHeader(Row row) => header is { } headings && row.Cells.SequenceEqual(headings.Cells);

    private IEnumerable<Row> ReadRows()
    {
        Row last = top[0];
        foreach (Row row in CsvRows.Read(File, Separator).SkipWhile(row => row.Line < top[0].Line))
        {
            if (RepeatsHeader(row))
            {
                continue;
            }

            if (Separator == ',' && row.Cells.Length > Width && row.Cells[Width..].Any(IsValue))
            {
                throw File.Error(
                    row.Line,
                    $"This row has {row.Cells.Length} cells, and the "
                        + $"{(header is null ? "first" : "header")} has {Width}. Put a number that has a decimal "
                        + "comma in quotes, or separate the columns with semicolons."
                );
            }

            yield return row;
            last = row;
        }

        if (IsSummary(last) && !IsSummary(top[0]))
        {
            throw File.Error(
                last.Line,
                $"The last row starts with {InputFile.Quote(last[0])}, so it may be a summary and no "
                    + "observation. Remove it, or start it with #."
            );
        }
    }
}
