using Warpline.Channels;
using Warpline.Gvt;
using Warpline.Hosting;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.Protocols;
using Warpline.Statistics;

namespace Warpline.Tests.Protocols;

/// <summary>
/// A unit-cost scheduler: in a tick each LP runs at most one handler, and messages and GVT rounds take no time.
/// </summary>
internal sealed class RoundRobinScheduler : ITransport
{
    private readonly Queue<Action> mail = new();

    public RoundRobinScheduler(
        Model model,
        Protocol protocol,
        int lps,
        Tuning? tuning = null,
        double barrier = double.PositiveInfinity
    )
    {
        var plan = new ModelPlan(model, new RunOptions());
        var terms = new EpochTerms(1, plan, protocol, Placer.Place(plan, lps), tuning ?? new Tuning());
        var factory = new LpFactory(terms);
        Processes = [.. Enumerable.Range(0, lps).Select(lp => factory.Create(lp, this))];
        Coordinator = new Coordinator(
            terms,
            lps,
            0,
            (lp, poll) => mail.Enqueue(() => Processes[lp].Receive(poll)),
            new OutputBuffer(plan.Outputs)
        )
        {
            Barrier = barrier,
        };
        foreach (LogicalProcess process in Processes)
        {
            process.Engine.Start();
        }

        Coordinator.Resume();
    }

    public LogicalProcess[] Processes { get; }

    public Coordinator Coordinator { get; }

    /// <summary>Whether reports are kept from the coordinator, so that no round ends.</summary>
    public bool IsCoordinatorAway { get; set; }

    /// <summary>Events in a tick, where unit cost is not the point.</summary>
    public int Turn { get; init; } = 1;

    public Counters Counters => Processes.Aggregate(default(Counters), (sum, process) => sum + process.Engine.Counters);

    /// <summary>Runs a tick. Returns whether any handler ran.</summary>
    public bool Tick()
    {
        // A few exchanges let a round end within the tick.
        HashSet<LogicalProcess> ran = [];
        for (int exchange = 0; exchange < 12; exchange++)
        {
            while (mail.TryDequeue(out Action? deliver))
            {
                deliver();
            }

            foreach (LogicalProcess process in Processes.Except(ran).ToArray())
            {
                long before = process.Engine.Counters.Processed;
                process.Turn(Turn, sync: true);
                if (process.Engine.Counters.Processed > before)
                {
                    ran.Add(process);
                }
            }
        }

        return ran.Count > 0;
    }

    /// <summary>Runs to the end, and returns the ticks in which a handler ran.</summary>
    public int Run(Action<RoundRobinScheduler>? watch = null)
    {
        int ticks = 0;
        for (int idle = 0; !Coordinator.IsFinished; watch?.Invoke(this))
        {
            (ticks, idle) = Tick() ? (ticks + 1, 0) : (ticks, idle + 1);
            if (Coordinator.Failure is { } failure)
            {
                throw new SimulationException(failure);
            }

            Assert.True(idle < 1000, $"The run is stuck at {Coordinator.Gvt}.");
            Coordinator.Tick();
        }

        return ticks;
    }

    void ITransport.Send(int lp, Batch batch) => mail.Enqueue(() => Processes[lp].Receive(batch));

    void ITransport.Send(Report report)
    {
        if (!IsCoordinatorAway)
        {
            mail.Enqueue(() => Coordinator.Receive(report));
        }
    }
}
