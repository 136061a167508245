namespace Warpline.Tables;

/// <summary>A trace's times in order. <paramref name="Source"/> says where they came from.</summary>
internal sealed record RecordedTimes(double[] Times, string Source)
{
    /// <summary>
    /// The stamps behind the times, if the trace was given no start. The times then count from its first stamp, until
    /// <see cref="AlignedWith"/> finds an earlier one in another trace.
    /// </summary>
    public Stamps? Floating { get; init; }

    public RecordedTimes AlignedWith(IEnumerable<RecordedTimes> others)
    {
        if (Floating is not { } own)
        {
            return this;
        }

        long origin = own.Ticks[0];
        foreach (RecordedTimes other in others)
        {
            if (other.Floating is not { } theirs || ReferenceEquals(theirs, own))
            {
                continue;
            }

            if ((own.Doubt ?? theirs.Doubt) is { } doubt)
            {
                throw new ModelException(doubt);
            }

            if (theirs.Kind != own.Kind)
            {
                throw new ModelException(
                    $"{Source} and {other.Source} write their times in ways that cannot be compared. "
                        + "Give each a start=."
                );
            }

            origin = Math.Min(origin, theirs.Ticks[0]);
        }

        return this with
        {
            Times = own.From(origin),
        };
    }
}

/// <summary>Sorted time stamps.</summary>
/// <param name="Ticks">The stamps.</param>
/// <param name="Kind">Whether they are clock times or dates, and have a time zone.</param>
/// <param name="Unit">The ticks in a unit of simulated time.</param>
/// <param name="Doubt">
/// Set if all stamps have one date, in which the day and the month could be either way round. That matters only when
/// they are compared with another trace's, and this is the error to report then.
/// </param>
internal sealed record Stamps(long[] Ticks, MomentKind Kind, long Unit, string? Doubt)
{
    public double[] From(long origin) => [.. Ticks.Select(ticks => (double)(ticks - origin) / Unit)];
}
