using System.Buffers;
using System.Globalization;
using System.Reflection;
using System.Text;

namespace Warpline.Statistics;

/// <summary>Takes committed rows, in event order.</summary>
internal interface IOutputSink
{
    void Append(OutputFile file, string row);
}

/// <summary>A CSV file that components write rows to.</summary>
internal sealed class OutputFile(int number, string name, Type row)
{
    /// <summary>Files that the engine itself writes beside a model's.</summary>
    private static readonly string[] Reserved =
    [
        "result.json",
        "statistics.csv",
        "components.csv",
        "histograms.csv",
        "series.csv",
        "trace.csv",
    ];

    private readonly Type row = row;
    private readonly PropertyInfo[] columns =
    [
        .. row.GetProperties(BindingFlags.Instance | BindingFlags.Public)
            .Where(p => p.GetIndexParameters().Length == 0)
            .OrderBy(p => p.MetadataToken),
    ];

    public int Number => number;

    public string Name => name;

    public string Header => Csv.Row(IsPlain ? ["value"] : columns.Select(column => Names.Kebab(column.Name)));

    private bool IsPlain => row.IsPrimitive || row.IsEnum || row == typeof(string) || columns.Length == 0;

    public static bool IsSafeName(string name) =>
        name.Length is > 0 and <= 100
        && char.IsAsciiLetterOrDigit(name[0])
        && name.All(c => char.IsAsciiLetterOrDigit(c) || c is '.' or '-' or '_');

    /// <summary>The file of that name, added to the list if it is new.</summary>
    public static OutputFile Find(List<OutputFile> files, string name, Type row)
    {
        if (!IsSafeName(name) || Reserved.Contains(name, StringComparer.OrdinalIgnoreCase))
        {
            throw new ModelException(
                $"'{name}' cannot name an output. Use letters, digits, '.', '-' and '_', and none of "
                    + $"{string.Join(", ", Reserved)}."
            );
        }

        OutputFile? file = files.Find(known => known.Name.Equals(name, StringComparison.OrdinalIgnoreCase));
        if (file is null)
        {
            files.Add(file = new OutputFile(files.Count, name, row));
        }

        return file.row == row
            ? file
            : throw new ModelException(
                $"The output {name} gets rows of both {file.row.Name} and {row.Name}. Use one type, or two files."
            );
    }

    public string Format(object value) => Csv.Row(IsPlain ? [value] : columns.Select(column => column.GetValue(value)));
}

/// <summary>Keeps rows in memory, each file with its header.</summary>
internal sealed class OutputBuffer(IEnumerable<OutputFile> files) : IOutputSink
{
    private readonly Dictionary<string, StringBuilder> texts = files.ToDictionary(
        file => file.Name,
        file => new StringBuilder(file.Header)
    );

    public void Append(OutputFile file, string row) => texts[file.Name].Append(row);

    public Dictionary<string, string> ToTexts() => texts.ToDictionary(file => file.Key, file => file.Value.ToString());
}

/// <summary>Writes CSV the same way in every locale.</summary>
internal static class Csv
{
    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create(",\"\r\n");

    public static string Row(params IEnumerable<object?> values) => string.Join(',', values.Select(Cell)) + "\n";

    private static string Cell(object? value)
    {
        if (value is double.NaN)
        {
            return "";
        }

        if (value is bool truth)
        {
            return truth ? "true" : "false";
        }

        string text = Convert.ToString(value, CultureInfo.InvariantCulture) ?? "";
        if (value is decimal || value?.GetType().IsPrimitive == true && value is not char)
        {
            return text;
        }

        // A spreadsheet would run text that starts like a formula.
        if (text is ['=' or '+' or '-' or '@' or '\t' or '\r', ..])
        {
            text = "'" + text;
        }

        return text.AsSpan().ContainsAny(NeedQuotes)
            ? $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\""
            : text;
    }
}
