namespace Warpline.Tables;

/// <summary>A trace's times in order. <paramref name="Source"/> says where they came from.</summary>
internal sealed record RecordedTimes(double[] Times, string Source)
{
    /// <summary>
    /// Set if the times count from the trace's own first stamp, and so may yet count from an earlier one.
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
                        + $"Give each a start=."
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
/// <param name="Kind">What they say.</param>
/// <param name="Unit">The ticks in a unit of simulated time.</param>
/// <param name="Doubt">
/// If all are on one day but it is not known which, the message for a use that needs to know.
/// </param>
internal sealed record Stamps(long[] Ticks, MomentKind Kind, long Unit, string? Doubt)
{
    public double[] From(long origin) => [.. Ticks.Select(ticks => (double)(ticks - origin) / Unit)];
}
