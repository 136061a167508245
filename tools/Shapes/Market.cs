namespace Warpline.Shapes;

/// <summary>
/// A star. Many traders send orders to one exchange, which has a large state and does most of the work.
/// </summary>
[Model("market", "Many traders around one exchange")]
internal sealed partial class Market : Model
{
    private const int Traders = 5000;
    private const double Delay = 0.001;

    public override void Build(ModelBuilder model)
    {
        var exchange = model.Add("exchange", () => new Exchange());
        var traders = model.AddGroup("trader", Traders, _ => new Trader());
        model.Connect(traders.Out, _ => exchange.Take, Delay);
        model.ConnectIndexed(exchange.Fills, traders.Hear, Delay);
        model.Until = 2000;
    }

    internal sealed record Order(int Trader, bool IsBid, int Price);

    internal sealed partial class Exchange : Component
    {
        private readonly PriorityQueue<Order, int> bids = new();
        private readonly PriorityQueue<Order, int> offers = new();

        [Outport]
        private partial OutportArray<int> Fills { get; }

        [Inport]
        private void Take(Order order)
        {
            (order.IsBid ? bids : offers).Enqueue(order, order.IsBid ? -order.Price : order.Price);
            if (
                bids.TryPeek(out Order? bid, out _)
                && offers.TryPeek(out Order? offer, out _)
                && bid.Price >= offer.Price
            )
            {
                Fills[bids.Dequeue().Trader].Send(offer.Price, Delay);
                Fills[offers.Dequeue().Trader].Send(offer.Price, Delay);
            }
        }
    }

    internal sealed partial class Trader : Component
    {
        private int lastPrice = 1000;

        [Outport]
        private partial Outport<Order> Out { get; }

        protected override void Start() => TradeTimer.Set(Random.Exponential(1));

        [Timer]
        private void Trade()
        {
            Out.Send(new Order(Index, Random.Chance(0.5), lastPrice + Random.Next(21) - 10), Delay);
            Start();
        }

        [Inport]
        private void Hear(int price) => lastPrice = price;
    }
}
