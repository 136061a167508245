namespace Warpline.Models;

/// <summary>Where jobs leave a queueing network. It stops the run when enough have.</summary>
/// <typeparam name="T">The job.</typeparam>
/// <param name="stopAfter">How many jobs must leave, served or not.</param>
/// <param name="describe">When a job entered the network, and its class or -1.</param>
internal sealed partial class NetworkExit<T>(long stopAfter, [Constant] Func<T, (double Created, int Class)> describe)
    : Component
{
    private readonly long stopAfter = stopAfter;
    private long left;

    [Statistic]
    private partial Tally Sojourn { get; }

    [Inport]
    private void In(T job)
    {
        (double created, int jobClass) = describe(job);
        Sojourn.Record(Now - created);
        if (jobClass >= 0)
        {
            Sojourn.For(jobClass).Record(Now - created);
        }

        Lost(job);
    }

    [Inport]
    private void Lost(T _)
    {
        left++;
        if (left >= stopAfter)
        {
            StopRun("enough jobs have left the network");
        }
    }
}
