namespace Warpline.Tables;

/// <summary>A column of a table. <paramref name="Index"/> counts from 0.</summary>
internal sealed record Column(CsvTable Table, int Index, string Heading, string[] Sample)
{
    /// <summary>The heading as <see cref="CsvTable.Key"/> gives it.</summary>
    public string Key { get; } = CsvTable.Key(Heading);

    /// <summary>How an argument names it.</summary>
    public string Argument => Heading.Length > 0 ? InputFile.Quote(Heading) : $"{Index + 1}";

    /// <summary>Its cells, none of them empty. Each pass reads the file again.</summary>
    public IEnumerable<(string Text, int Line)> Cells => Table.Rows.Select(row => (TextIn(row), row.Line));

    /// <summary>Whether its first cells, apart from empty ones, are all of a kind.</summary>
    public bool Holds(Func<string, bool> kind) => Sample.Length > 0 && Sample.All(kind);

    public string TextIn(Row row) =>
        row[Index] is { Length: > 0 } text
            ? text
            : throw Table.File.Error(
                row.Line,
                $"This row has nothing in column {Index + 1}. Fill it in, or remove the row."
            );

    public ModelException At(int row, string fault)
    {
        (string text, int line) = Cells.ElementAt(row);
        return Table.File.Error(line, $"{InputFile.Quote(text)} {fault}");
    }

    public override string ToString() => $"column {Argument}";
}
