using Warpline.Processes;

namespace Warpline.Models;

/// <summary>Customers who queue for tellers and may give up, written as processes. All times are exponential.</summary>
[Model("bank", "Customers who wait for a teller or give up, as processes")]
public sealed partial class Bank : Model
{
    /// <summary>How many independent branches there are.</summary>
    [Parameter("independent copies of the branch", Min = 1)]
    public int Branches { get; init; } = 1;

    /// <summary>The tellers of each branch.</summary>
    [Parameter("tellers in each branch", Min = 1)]
    public int Tellers { get; init; } = 4;

    /// <summary>The mean time between a branch's customers.</summary>
    [Parameter("mean time between arrivals", Positive = true)]
    public double ArrivalMean { get; init; } = 1;

    /// <summary>The mean time at a teller.</summary>
    [Parameter("mean service time", Positive = true)]
    public double ServiceMean { get; init; } = 3.2;

    /// <summary>The mean time that a customer will wait; null for no limit.</summary>
    [Parameter("mean time that a customer will wait", Positive = true)]
    public double? PatienceMean { get; init; }

    /// <summary>The run stops when one branch has served so many; null for never.</summary>
    [Parameter("the run stops when one branch has served so many", Min = 1)]
    public long? StopAfter { get; init; }

    /// <inheritdoc/>
    public override void Build(ModelBuilder model)
    {
        var gap = Distribution.Exponential(ArrivalMean);
        var service = Distribution.Exponential(ServiceMean);
        Distribution? patience = PatienceMean is { } mean ? Distribution.Exponential(mean) : null;
        model.AddGroup("branch", Branches, _ => new Branch(Tellers, gap, service, patience, StopAfter));
        if (StopAfter is null)
        {
            model.Until = 1000;
        }
    }

    internal sealed partial class Branch(
        int tellers,
        Distribution gap,
        Distribution service,
        Distribution? patience,
        long? stopAfter
    ) : Component
    {
        private readonly Resource desk = new(tellers);
        private readonly long? stopAfter = stopAfter;
        private long customers;

        [Statistic]
        private partial Counter Served { get; }

        [Statistic]
        private partial Counter Reneged { get; }

        [Statistic("wait")]
        private partial Tally Waited { get; }

        protected override void Start() => Spawn(Arrivals());

        private async Process Arrivals()
        {
            while (true)
            {
                await Wait(gap);
                Spawn(Customer());
            }
        }

        private async Process Customer()
        {
            using Turn turn = await desk.Acquire(timeout: patience);
            if (!turn.Granted)
            {
                Reneged.Add();
                return;
            }

            Waited.Record(turn.Waited);
            await Wait(service);
            Served.Add();
            customers++;
            if (customers >= stopAfter)
            {
                StopRun("a branch has served enough customers");
            }
        }
    }
}
