using Warpline.Randomness;
using Warpline.Tables;

namespace Warpline;

/// <summary>
/// When things arrive: after gaps drawn from a distribution, at a rate that varies, or at recorded times. As a
/// parameter it is a distribution, <c>rates(step=60, values=[0.2, 1.5])</c> or <c>trace(FILE.csv)</c>. It holds no
/// state, so any number of components may share one.
/// </summary>
[Immutable]
public sealed class Arrivals
{
    private readonly Distribution? gaps;
    private readonly RecordedTimes recorded;

    private Arrivals(Distribution? gaps, RecordedTimes recorded)
    {
        this.gaps = gaps;
        this.recorded = recorded;
    }

    /// <summary>Whether the times are recorded ones, which come to an end.</summary>
    public bool IsRecorded => gaps is null or RecordedDetails;

    /// <summary>No arrival is later than this. It is infinite unless the times are recorded.</summary>
    public double Last => IsRecorded ? recorded.Times.LastOrDefault() + (Rows?.Step ?? 0) : double.PositiveInfinity;

    /// <summary>Whether each arrival has a duration of its own, from a trace's <c>duration</c> column.</summary>
    public bool HasDurations => Rows?.Durations is not null;

    /// <summary>The classes in a trace's <c>class</c> column, each once.</summary>
    public IEnumerable<string> Classes => Rows?.Classes?.Distinct() ?? [];

    private TraceRows? Rows => (gaps as RecordedDetails)?.Rows;

    /// <inheritdoc cref="Every"/>
    public static implicit operator Arrivals(Distribution gaps) => Every(gaps);

    /// <summary>Arrivals with a drawn gap before each.</summary>
    /// <exception cref="ModelException">A gap could be negative, or all would be 0.</exception>
    public static Arrivals Every(Distribution gaps) =>
        gaps is { Minimum: >= 0, Mean: > 0 }
            ? new Arrivals(gaps, new RecordedTimes([], ""))
            : throw new ModelException(
                $"The gaps between arrivals must be at least 0, with a mean above 0, unlike {gaps}."
            );

    /// <summary>Poisson arrivals whose rate varies with time. Each rate holds for one step, and they repeat.</summary>
    /// <param name="step">How long each rate holds.</param>
    /// <param name="values">The arrivals in one unit of time, on average.</param>
    /// <exception cref="ModelException">The step or a rate is out of range, or all rates are 0.</exception>
    public static Arrivals Rates(double step, params IEnumerable<double> values) =>
        Every(new VaryingRate(step, [.. values]));

    /// <summary>Arrivals at the given times, in any order.</summary>
    /// <exception cref="ModelException">A time is negative or not finite.</exception>
    public static Arrivals At(params IEnumerable<double> times)
    {
        double[] sorted = [.. times.Order()];
        return sorted.All(time => time >= 0 && double.IsFinite(time))
            ? new Arrivals(null, new RecordedTimes(sorted, $"{sorted.Length} recorded times"))
            : throw new ModelException("The times of arrivals must be finite and at least 0.");
    }

    /// <summary>
    /// The time of the arrival that follows <paramref name="count"/> others, of which the last was
    /// <paramref name="now"/>. Infinity if there is none.
    /// </summary>
    public double Next(long count, double now, ref RandomStream random)
    {
        if (gaps is VaryingRate varying)
        {
            return varying.Next(now, ref random);
        }

        if (!IsRecorded)
        {
            return now + gaps!.Sample(ref random);
        }

        if (Rows is { Ends: not null } counts)
        {
            return counts.NextOfCounts(recorded.Times, count, now, ref random);
        }

        return count < recorded.Times.Length ? recorded.Times[count] : double.PositiveInfinity;
    }

    /// <summary>
    /// The duration of the arrival that follows <paramref name="count"/> others, if a trace gives it.
    /// </summary>
    public double? DurationOf(long count) => Rows?.Durations?[Rows.RowOf(count)];

    /// <summary>The class of the arrival that follows <paramref name="count"/> others, if a trace gives it.</summary>
    public string? ClassOf(long count) => Rows?.Classes?[Rows.RowOf(count)];

    /// <summary>
    /// These arrivals on one clock with others. A trace of dates or clock times that has no <c>start</c> counts from
    /// its own first row; the result counts from the earliest row of all such traces.
    /// </summary>
    /// <exception cref="ModelException">The traces' times cannot be compared.</exception>
    public Arrivals AlignedWith(IEnumerable<Arrivals> others) =>
        new(gaps, recorded.AlignedWith(others.Select(other => other.recorded)));

    /// <summary>The arrivals as a parameter spells them.</summary>
    public override string ToString() => IsRecorded ? recorded.Source : gaps!.ToString();

    internal static Arrivals Read(CallSyntax call, Func<string, InputFile> open) =>
        call.Name switch
        {
            "trace" => ReadTrace(call, open),
            "rates" => ReadRates(call),
            _ => Every(DistributionForms.Read(call.NoLowerThan(0), open, "trace", "rates")),
        };

    private static Arrivals ReadTrace(CallSyntax call, Func<string, InputFile> open)
    {
        (RecordedTimes times, TraceRows? rows) = ArrivalTrace.Read(call, open);
        return new Arrivals(rows is null ? null : new RecordedDetails(rows), times);
    }

    private static Arrivals ReadRates(CallSyntax call)
    {
        const string Usage = "Write rates(step=…, values=[…]).";
        call.CheckArguments(["step", "values"], Usage);
        return call.Has("step") && call.Has("values")
            ? Rates(call["step"], call.Get<double[]>("values", []))
            : throw new ModelException($"{InputFile.Quote(call.ToString())} has too few arguments. {Usage}");
    }
}
