namespace Warpline.Library;

/// <summary>Ends jobs, and tallies how long each was in the model.</summary>
public sealed partial class Sink : Component
{
    [Statistic] private partial Tally Sojourn { get; }

    [Inport]
    private void In(Job job) => Sojourn.Record(Now - job.Created);
}
