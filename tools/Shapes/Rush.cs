namespace Warpline.Shapes;

/// <summary>
/// A model that changes phase twice. All day, one chain of events goes between two desks, with no lookahead. In the
/// middle of the day, thousands of shoppers also keep each other busy.
/// </summary>
[Model("rush", "One queue, then thousands of busy components, and then one queue again")]
internal sealed partial class Rush : Model
{
    private const int Shoppers = 8192;
    private const int ErrandsEach = 8;

    [Parameter("time of each quiet phase, with one event in each unit", Positive = true)]
    public double Quiet { get; init; } = 20e6;

    [Parameter("time of the busy phase, with 65,536 events in each unit", Positive = true)]
    public double Busy { get; init; } = 500;

    public override void Build(ModelBuilder model)
    {
        var desks = model.AddGroup("desk", 2, _ => new Desk());
        var shoppers = model.AddGroup("shopper", Shoppers, _ => new Shopper(Quiet, Quiet + Busy));
        model.Connect(desks.Out, i => desks[1 - i].Serve);
        model.ConnectIndexed(shoppers.Out, shoppers.Run, lookahead: 0.1);
        model.Until = Quiet + Busy + Quiet;
    }

    internal sealed partial class Desk : Component
    {
        [Outport]
        private partial Outport<Signal> Out { get; }

        protected override void Start()
        {
            if (Index == 0)
            {
                Serve();
            }
        }

        [Inport]
        private void Serve() => Out.Send(default, Random.Exponential(1));
    }

    internal sealed partial class Shopper(double opening, double closing) : Component
    {
        [Outport]
        private partial OutportArray<Signal> Out { get; }

        protected override void Start() => ArriveTimer.Set(opening);

        [Timer]
        private void Arrive()
        {
            for (int errand = 0; errand < ErrandsEach; errand++)
            {
                Run();
            }
        }

        [Inport]
        private void Run()
        {
            if (Now < closing)
            {
                Out[Random.Chance(0.2) ? Random.Next(Shoppers) : Index].Send(default, 0.1 + Random.Exponential(0.9));
            }
        }
    }
}
