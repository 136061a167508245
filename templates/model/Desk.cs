using Warpline;
using Warpline.Library;
using Warpline.Processes;

namespace My.Model._1;

/// <summary>Clerks who serve one line, first come first served.</summary>
public sealed partial class Desk(int clerkCount, Distribution service) : Component
{
    // Fields and the variables of processes are the state. Warpline saves, restores and moves them.
    [Statistic]
    private readonly Resource clerks = new(clerkCount);

    [Outport]
    private partial Outport<Job> Done { get; }

    [Statistic("wait")]
    private partial Tally Waited { get; }

    // Each message starts a process, which tells one customer's story.
    [Inport]
    private async Process Arrive(Job job)
    {
        // Drawn on arrival, it is the same however many clerks there are. That makes comparisons sharper.
        double time = service.Sample(ref Random);
        using Turn turn = await clerks.Acquire();
        Waited.Record(turn.Waited);
        await Wait(time);
        Done.Send(job);
    }
}
