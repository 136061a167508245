namespace Warpline.Shapes;

/// <summary>Heat on a torus, in whole steps of time. All events of a step tie.</summary>
[Model("heat", "A grid whose cells all step at the same instants")]
internal sealed partial class Heat : Model
{
    private const int Sides = 4;

    [Parameter("cells along a side", Min = 2)]
    public int Width { get; init; } = 128;

    public override void Build(ModelBuilder model)
    {
        var cells = model.AddGroup("cell", Width * Width, _ => new Cell());
        model.Connect(cells.Out, i => NeighboursOf(i).Select(other => cells[other].Feel), lookahead: 1);
        model.Until = 500;
    }

    private int[] NeighboursOf(int cell)
    {
        (int row, int column) = Math.DivRem(cell, Width);
        return [At(row + 1, column), At(row - 1, column), At(row, column + 1), At(row, column - 1)];
    }

    private int At(int row, int column) => ((row + Width) % Width * Width) + ((column + Width) % Width);

    internal sealed partial class Cell : Component
    {
        private double sum;
        private int heard;

        [Outport]
        private partial Outport<double> Out { get; }

        protected override void Start() => Out.Send(Random.NextDouble(), 1);

        [Inport]
        private void Feel(double temperature)
        {
            sum += temperature;
            heard++;
            if (heard == Sides)
            {
                Out.Send(sum / Sides, 1);
                sum = 0;
                heard = 0;
            }
        }
    }
}
