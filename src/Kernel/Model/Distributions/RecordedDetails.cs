using Warpline.Tables;

namespace Warpline.Randomness;

/// <summary>
/// Carries a trace's other columns in the place of the gaps of <see cref="Arrivals"/>, which has no gaps then. The
/// fields of that class are part of the format of checkpoints, so it cannot get another.
/// </summary>
internal sealed class RecordedDetails(TraceRows rows) : Distribution
{
    public TraceRows Rows { get; } = rows;

    public override double Mean => double.NaN;

    public override double Minimum => 0;

    public override double Sample(ref RandomStream random) =>
        throw new NotSupportedException("A trace has no gaps to draw.");
}
