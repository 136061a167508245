using Warpline.Randomness;
using Warpline.Tables;

namespace Warpline;

/// <summary>
/// When things arrive: after gaps drawn from a distribution, or at recorded times. As a parameter it is a
/// distribution, or <c>trace(FILE.csv)</c>. It holds no state, so any number of components may share one.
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
    public bool IsRecorded => gaps is null;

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
        if (gaps is not null)
        {
            return now + gaps.Sample(ref random);
        }

        return count < recorded.Times.Length ? recorded.Times[count] : double.PositiveInfinity;
    }

    /// <summary>
    /// These arrivals on one clock with others. A trace of dates or clock times that has no <c>start</c> counts from
    /// its own first row; the result counts from the earliest row of all such traces.
    /// </summary>
    /// <exception cref="ModelException">The traces' times cannot be compared.</exception>
    public Arrivals AlignedWith(IEnumerable<Arrivals> others) =>
        new(gaps, recorded.AlignedWith(others.Select(other => other.recorded)));

    /// <summary>The arrivals as a parameter spells them.</summary>
    public override string ToString() => gaps?.ToString() ?? recorded.Source;

    internal static Arrivals Read(CallSyntax call, Func<string, InputFile> open) =>
        call.Name == "trace"
            ? new Arrivals(null, ArrivalTrace.Read(call, open))
            : Every(DistributionForms.Read(call.NoLowerThan(0), open, "trace"));
}
