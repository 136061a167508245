namespace Warpline.Tables;

/// <summary>Reads what a trace has beside its times, and warns of columns that look meant and are not used.</summary>
/// <param name="call">The trace's arguments.</param>
/// <param name="timeColumns">The columns that gave the times.</param>
/// <param name="times">The time of each row, in the file's order.</param>
/// <param name="unit">What a unit of simulated time stands for, if that is known.</param>
internal sealed class OtherColumns(CallSyntax call, Column[] timeColumns, double[] times, TimeUnit? unit)
{
    private const int MaxClasses = 1000;
    private const long MaxArrivals = 1_000_000_000_000;

    private readonly CsvTable table = timeColumns[0].Table;
    private readonly List<Column> used = [.. timeColumns];

    /// <summary>What was read, as the end of a sentence.</summary>
    public string Reading { get; private set; } = "";

    private IEnumerable<Column> Unused => table.Columns.Except(used);

    /// <summary>
    /// Between the distinct times, in order. Only counts need them, so most traces never sort for them.
    /// </summary>
    private double[] Gaps => field ??= FindGaps();

    /// <summary>Null if only the times are used.</summary>
    public TraceRows? Read()
    {
        double[]? durations = Take("duration") is { } lengths ? ReadDurations(lengths) : null;
        string[]? classes = Take("class") is { } kinds ? ReadClasses(kinds) : null;
        Column? counts = call.Has("counts") ? Take("counts") : FindCounts();
        if (counts is null && call.Has("step"))
        {
            throw new ModelException(
                "step= is the length of the intervals of counts. Add counts=COLUMN, or remove it."
            );
        }

        if (counts is not null && classes is not null && Gaps.Length + 1 < times.Length)
        {
            throw new ModelException(
                $"{table.File.Name} counts an interval in several rows. Give each class a trace of its own."
            );
        }

        double step = counts is null ? 0 : call.Get("step", Spacing() ?? 0);
        long[]? ends = counts is null ? null : ReadCounts(counts, step);
        WarnOfUnused();
        return durations is null && classes is null && ends is null
            ? null
            : new TraceRows(InOrder(durations), InOrder(classes), ends, step);
    }

    private Column? Take(string argument)
    {
        if (
            call.Get<string?>(argument, null) is not { } name
            || name.Equals("none", StringComparison.OrdinalIgnoreCase)
        )
        {
            return null;
        }

        used.Add(table.Named(name));
        return used[^1];
    }

    /// <summary>Sorts a column as the times are sorted. Rows with the same time keep their order.</summary>
    private T[]? InOrder<T>(T[]? values) =>
        values is null ? null : [.. values.Index().OrderBy(row => times[row.Index]).Select(row => row.Item)];

    private double[] ReadDurations(Column column)
    {
        (double[] durations, string inUnit) = DurationColumn.Read(column, call, unit);
        Reading += $"; durations from {column}{inUnit}";
        int negative = Array.FindIndex(durations, duration => duration < 0);
        return negative < 0
            ? durations
            : throw column.At(negative, "is negative, so it is no duration. Fix or remove the row.");
    }

    private string[] ReadClasses(Column column)
    {
        Dictionary<string, string> names = new(StringComparer.OrdinalIgnoreCase);
        List<string> classes = [];
        foreach ((string text, int line) in column.Cells)
        {
            if (names.TryAdd(text, text) && (names.Count > MaxClasses || text.Any(char.IsControl)))
            {
                throw table.File.Error(line, $"A trace may have at most {MaxClasses} classes, each named in one line.");
            }

            classes.Add(names[text]);
        }

        Reading += $"; classes from {column}, which has {names.Count}";
        return [.. classes];
    }

    /// <summary>A column headed as counts is taken for such if the rows are evenly spaced.</summary>
    private Column? FindCounts()
    {
        Column[] found = [.. Unused.Where(LooksLikeCounts)];
        if (found.Length == 0 || (!call.Has("step") && !AreEvenlySpaced()))
        {
            return null;
        }

        used.AddRange(found);
        return found is [Column only]
            ? only
            : throw table.AtHeader(
                $"It is ambiguous whether {found[0]} or {found[1]} counts the arrivals. "
                    + "Add counts= with one of them, or counts=none."
            );
    }

    private static bool LooksLikeCounts(Column column) =>
        Headings.Count.IsMatch(column.Key) && column.Holds(NumberColumn.IsNumber);

    private double[] FindGaps()
    {
        double[] distinct = [.. times.Distinct().Order()];
        return [.. distinct.Skip(1).Zip(distinct, (later, earlier) => later - earlier)];
    }

    private double? Spacing() => Gaps.Length > 0 ? Gaps.Min() : null;

    /// <summary>Some intervals may be missing, as those of the night often are.</summary>
    private bool AreEvenlySpaced()
    {
        bool areDistinct = Gaps.Length == times.Length - 1;
        return areDistinct
            && Spacing() is { } least
            && Gaps.Count(gap => gap < least * 1.000001) * 3 >= Gaps.Length * 2;
    }

    /// <summary>For each row in order of time, the arrivals up to its end.</summary>
    private long[] ReadCounts(Column column, double step)
    {
        if (!(step > 0) || step > Spacing() * 1.000001)
        {
            throw new ModelException(
                $"{table.File.Name} has counts. Give the length of each row's interval as step=, "
                    + "above 0 and no longer than the time between two rows."
            );
        }

        double[] counts = NumberColumn.Read(column);
        int wrong = Array.FindIndex(counts, count => count < 0 || count > MaxArrivals || !double.IsInteger(count));
        if (wrong >= 0)
        {
            throw column.At(wrong, "is no count. Write a whole number from 0, or add counts=none.");
        }

        long[] ends = new long[counts.Length];
        long total = 0;
        foreach ((int row, double count) in InOrder(counts)!.Index())
        {
            total =
                total < MaxArrivals
                    ? total + (long)count
                    : throw column.At(row, "takes the counts past their limit of 1e12.");
            ends[row] = total;
        }

        Reading += FormattableString.Invariant(
            $"; {column} counts {total:N0} arrivals, at random times in intervals of {step:#,0.######}"
        );
        return ends;
    }

    private void WarnOfUnused()
    {
        Warn("counts", "counts of arrivals", LooksLikeCounts);
        Warn("class", "classes", column => Headings.Class.IsMatch(column.Key));
        Warn("duration", "durations", column =>
            Headings.Duration.IsMatch(column.Key)
            && !Headings.Beginning.IsMatch(column.Key)
            && column.Holds(cell => NumberColumn.IsNumber(cell) || DurationColumn.IsWritten(cell))
        );

        bool hasBeginning = timeColumns.Any(column => Headings.Beginning.IsMatch(column.Key));
        bool hasStamps = unit is not null;
        Column? rival = Unused.FirstOrDefault(column =>
            StampSource.HoldsStamps(column)
            && !Headings.Duration.IsMatch(column.Key)
            && (!hasStamps || (!hasBeginning && Headings.Beginning.IsMatch(column.Key)))
        );
        if (rival is not null && !call.Has("column"))
        {
            table.File.Warn($"The {rival} has times too, and is not used. Name the right one with column=.");
        }

        bool lacksDates = timeColumns is [var only] && only.Holds(TimeColumn.IsClockTime) && !call.Has("date-column");
        Column? dates = Unused.FirstOrDefault(column =>
            lacksDates
            && Headings.Date.IsMatch(column.Key)
            && column.Table.Rows.DistinctBy(row => row[column.Index]).Skip(1).Any()
        );
        if (dates is not null)
        {
            table.File.Warn(
                $"The {dates} has dates that cannot be read, so all rows count as of one day. "
                    + "Write them as 2026-03-31, or add date-column=none."
            );
        }

        void Warn(string argument, string what, Func<Column, bool> looksMeant)
        {
            if (!call.Has(argument) && Unused.FirstOrDefault(looksMeant) is { } column)
            {
                table.File.Warn(
                    $"The {column} seems to have {what}, and the trace does not use it. "
                        + $"Add {argument}={column.Argument}, or {argument}=none."
                );
            }
        }
    }
}
