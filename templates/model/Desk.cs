using Warpline;
using Warpline.Library;

namespace My.Model._1;

/// <summary>Clerks who serve one line, first come first served.</summary>
public sealed partial class Desk(int clerks, Distribution service) : Component
{
    // Fields are the state. Warpline saves, restores and moves them.
    private readonly Fifo<(Job Job, double Since)> line = new();

    [Outport]
    private partial Outport<Job> Done { get; }

    [Statistic]
    private partial Tally Wait { get; }

    [Statistic]
    private partial Level Waiting { get; }

    [Inport]
    private void Arrive(Job job)
    {
        line.Add((job, Now));
        Serve();
    }

    // One timer for each clerk, which carries the job that they serve.
    [Timer(Indexed = true)]
    private void Finish(int clerk, Job job)
    {
        Done.Send(job);
        Serve();
    }

    private void Serve()
    {
        if (FinishTimer.Count < clerks && line.Count > 0)
        {
            (Job job, double since) = line.Take();
            int clerk = 0;
            while (FinishTimer[clerk].IsSet)
            {
                clerk++;
            }

            FinishTimer[clerk].Set(service.Sample(ref Random), job);
            Wait.Record(Now - since);
        }

        Waiting.Set(line.Count);
    }
}
