using Warpline.Processes;

namespace Warpline.Models;

/// <summary>
/// Machines that make parts and break down. One mechanic repairs them, and drops any other job to do so. Time is in
/// minutes.
/// </summary>
[Model("machine-shop", "Machines that break down and a mechanic who is pre-empted, as processes")]
public sealed partial class MachineShop : Model
{
    private const double FourWeeks = 4 * 7 * 24 * 60;

    /// <summary>How many independent shops there are.</summary>
    [Parameter("independent copies of the shop", Min = 1)]
    public int Shops { get; init; } = 1;

    /// <summary>The machines of each shop.</summary>
    [Parameter("machines in each shop", Min = 1, Max = 1_000_000)]
    public int Machines { get; init; } = 10;

    /// <summary>The time to make a part.</summary>
    [Parameter("time to make a part", Positive = true)]
    public Distribution Part { get; init; } = Distribution.Normal(10, 2, min: 0);

    /// <summary>The time between a machine's faults. One that comes while it is broken does nothing.</summary>
    [Parameter("time between a machine's faults", Positive = true)]
    public Distribution Fault { get; init; } = Distribution.Exponential(300);

    /// <summary>The time that a repair takes.</summary>
    [Parameter("time that a repair takes", Min = 0)]
    public Distribution Repair { get; init; } = Distribution.Constant(30);

    /// <summary>The time that each of the mechanic's other jobs takes.</summary>
    [Parameter("time that each of the mechanic's other jobs takes", Positive = true)]
    public Distribution OtherJob { get; init; } = Distribution.Constant(30);

    /// <inheritdoc/>
    public override void Build(ModelBuilder model)
    {
        model.AddGroup("shop", Shops, _ => new Shop(Machines, Part, Fault, Repair, OtherJob));
        model.Until = FourWeeks;
    }

    internal sealed partial class Shop(
        int machines,
        Distribution part,
        Distribution fault,
        Distribution repair,
        Distribution otherJob
    ) : Component
    {
        private readonly Resource mechanic = new(1, preemptive: true);
        private readonly StateArray<bool> isBroken = new(machines);

        [Statistic]
        private partial Counter Parts { get; }

        [Statistic]
        private partial Counter OtherJobs { get; }

        [Statistic]
        private partial Tally Downtime { get; }

        protected override void Start()
        {
            for (int machine = 0; machine < isBroken.Count; machine++)
            {
                Spawn(Wear(machine, Spawn(Produce(machine))));
            }

            Spawn(DoOtherJobs());
        }

        /// <summary>Works for a time, and returns what is left of it if the work is interrupted.</summary>
        private static async Process<double> Work(double time)
        {
            double end = Process.Now + time;
            try
            {
                await Wait(time);
                return 0;
            }
            catch (Interrupt)
            {
                return end - Process.Now;
            }
        }

        private async Process Produce(int machine)
        {
            while (true)
            {
                double left = await Work(part.Sample(ref Random));
                while (left > 0)
                {
                    await GetRepaired(machine);
                    left = await Work(left);
                }

                Parts.Add();
            }
        }

        private async Process GetRepaired(int machine)
        {
            SimLog.Info($"machine {machine} breaks down");
            isBroken[machine] = true;
            using Turn turn = await mechanic.Acquire(priority: 1);
            await Wait(repair);
            Downtime.Record(Now - turn.RequestedAt);
            isBroken[machine] = false;
        }

        private async Process Wear(int machine, Process production)
        {
            while (true)
            {
                await Wait(fault);
                if (!isBroken[machine])
                {
                    production.Interrupt();
                }
            }
        }

        private async Process DoOtherJobs()
        {
            while (true)
            {
                double left = otherJob.Sample(ref Random);
                while (left > 0)
                {
                    using Turn turn = await mechanic.Acquire(priority: 2);
                    left = await Work(left);
                }

                OtherJobs.Add();
            }
        }
    }
}
