namespace Warpline;

/// <summary>
/// One statistic over the interval that ends at a sample's time. A figure that its kind lacks, or that had no data, is
/// NaN.
/// </summary>
/// <param name="Time">The sample's time. Events at just that time belong to the next interval.</param>
/// <param name="Statistic">Its name, as <c>group.name</c>.</param>
/// <param name="Kind">Which figures it has.</param>
/// <param name="Count">What a counter gained, or a tally's number of observations, in the interval.</param>
/// <param name="Mean">A tally's mean, or a level's time-weighted mean, in the interval.</param>
/// <param name="Last">A level's value at the sample's time; for a group, its members' average.</param>
public readonly record struct SeriesPoint(
    double Time,
    string Statistic,
    StatisticKind Kind,
    long Count,
    double Mean,
    double Last
);
