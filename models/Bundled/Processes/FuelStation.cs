using Warpline.Processes;

namespace Warpline.Models;

/// <summary>
/// Cars that fill up at pumps from one tank, which a tanker refills when it runs low. Time is in seconds, and fuel in
/// litres.
/// </summary>
[Model("fuel-station", "Cars, pumps and a tank that a tanker refills, as processes")]
public sealed partial class FuelStation : Model
{
    /// <summary>How many independent stations there are.</summary>
    [Parameter("independent copies of the station", Min = 1)]
    public int Stations { get; init; } = 1;

    /// <summary>The pumps of each station.</summary>
    [Parameter("pumps at each station", Min = 1)]
    public int Pumps { get; init; } = 2;

    /// <summary>What the tank holds.</summary>
    [Parameter("litres that the tank holds", Positive = true, Max = 1e15)]
    public double Tank { get; init; } = 200;

    /// <summary>The tanker is called when the tank has less than this, or a car waits for fuel.</summary>
    [Parameter("the tanker is called below so many litres, or when a car waits for fuel", Min = 0)]
    public double Reserve { get; init; } = 50;

    /// <summary>The time between cars.</summary>
    [Parameter("time between cars", Positive = true)]
    public Distribution Gap { get; init; } = Distribution.Uniform(30, 300);

    /// <summary>What a car takes. It gets at most a full tank.</summary>
    [Parameter("litres that a car takes", Min = 0)]
    public Distribution Demand { get; init; } = Distribution.Uniform(25, 45);

    /// <summary>What a pump gives in a second.</summary>
    [Parameter("litres that a pump gives in a second", Positive = true)]
    public double Flow { get; init; } = 2;

    /// <summary>The time that the tanker takes to come.</summary>
    [Parameter("time that the tanker takes to come", Positive = true)]
    public Distribution Delivery { get; init; } = Distribution.Constant(300);

    /// <inheritdoc/>
    public override void Build(ModelBuilder model)
    {
        model.AddGroup("station", Stations, _ => new Forecourt(Pumps, Tank, Reserve, Gap, Demand, Flow, Delivery));
        model.Until = 24 * 60 * 60;
    }

    internal sealed partial class Forecourt(
        int pumpCount,
        double size,
        double reserve,
        Distribution gap,
        Distribution demand,
        double flow,
        Distribution delivery
    ) : Component
    {
        [Statistic]
        private readonly Resource pumps = new(pumpCount);

        [Statistic]
        private readonly Container tank = new(size, level: size);

        [Statistic]
        private partial Tally Sojourn { get; }

        [Statistic]
        private partial Counter Deliveries { get; }

        protected override void Start()
        {
            Spawn(Traffic());
            Spawn(Restock());
        }

        private async Process Traffic()
        {
            while (true)
            {
                await Wait(gap);
                Spawn(Car(Math.Min(tank.Capacity, demand.Sample(ref Random))));
            }
        }

        private async Process Car(double litres)
        {
            using Turn turn = await pumps.Acquire();
            await tank.Take(litres);
            await Wait(litres / flow);
            Sojourn.Record(Now - turn.RequestedAt);
        }

        private async Process Restock()
        {
            while (true)
            {
                await WaitUntil(() => tank.Level < reserve || tank.Waiting > 0);
                await Wait(delivery);
                await tank.Put(tank.Capacity - tank.Level);
                Deliveries.Add();
            }
        }
    }
}
