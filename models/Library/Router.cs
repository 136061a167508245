namespace Warpline.Library;

/// <summary>Sends each item from <c>In</c> at once to one element of the outport array <c>Out</c>.</summary>
/// <typeparam name="T">What it routes.</typeparam>
public sealed partial class Router<T> : Component
{
    [Constant]
    private readonly Func<T, int>? choose;
    private readonly Distribution? draw;
    private readonly int ways;
    private int turn;

    /// <summary>Takes the outports in turn.</summary>
    public Router() { }

    /// <summary>Takes the outport whose index a function of the item gives.</summary>
    public Router(Func<T, int> choose) => this.choose = choose;

    /// <summary>Draws an outport, with chances in proportion to a weight for each.</summary>
    public Router(params IReadOnlyList<double> weights)
    {
        draw = Distribution.Discrete(weights.Select((_, index) => (double)index), weights);
        ways = weights.Count;
    }

    [Outport]
    private partial OutportArray<T> Out { get; }

    /// <inheritdoc/>
    protected override void Start()
    {
        if (draw is not null && ways != Out.Count)
        {
            throw new InvalidOperationException(
                $"The router has {ways} weights and {Out.Count} outports. Give a weight for each."
            );
        }
    }

    [Inport]
    private void In(T item)
    {
        Out[WayFor(item)].Send(item);
        turn = (turn + 1) % Out.Count;
    }

    private int WayFor(T item)
    {
        if (choose is not null)
        {
            return choose(item);
        }

        return draw is null ? turn : (int)draw.Sample(ref Random);
    }
}
