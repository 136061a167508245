using Warpline.Serialization;

namespace Warpline.Statistics;

/// <summary>An output file as a component's class declares it.</summary>
/// <param name="File">The file's name.</param>
/// <param name="Row">The type of its rows.</param>
/// <param name="TupleNames">The names of the items, if that type is a tuple.</param>
internal sealed record OutputInfo(string File, Type Row, IList<string?>? TupleNames = null);

/// <summary>A CSV file that components write rows to.</summary>
internal sealed class OutputFile(int number, OutputInfo declared)
{
    private const int MaxNameLength = 100;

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

    private readonly Column[] columns = Column.Of(declared.Row, declared.TupleNames);

    private Delegate? format;

    public int Number => number;

    public string Name => declared.File;

    /// <summary>Whether it is lines of text, with no header.</summary>
    public bool IsText { get; init; }

    public string Header => IsText ? "" : Csv.Row(columns.Select(column => column.Name));

    private Type Row => declared.Row;

    public static bool IsSafeName(string name) =>
        name.Length is > 0 and <= MaxNameLength
        && char.IsAsciiLetterOrDigit(name[0])
        && name.All(c => char.IsAsciiLetterOrDigit(c) || c is '.' or '-' or '_');

    /// <summary>The file of that name, added to the list if it is new.</summary>
    public static OutputFile Find(List<OutputFile> files, OutputInfo wanted)
    {
        string name = wanted.File;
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
            file = new OutputFile(files.Count, wanted);
            files.Add(file);
        }

        return file.Row == wanted.Row
            ? file
            : throw new ModelException(
                $"The output {name} gets rows of both {file.Row.Name} and {wanted.Row.Name}. "
                    + $"Use one type, or two files."
            );
    }

    /// <summary>Appends a row, which must be of the file's type.</summary>
    public void Write<TRow>(ref TRow row, ByteWriter to)
    {
        // Two LPs may both compile it, which does no harm.
        format ??= RowFormat.Compile<TRow>(columns);
        ((RowFormat<TRow>)format)(ref row, to);
    }
}
