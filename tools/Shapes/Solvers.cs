namespace Warpline.Shapes;

/// <summary>A ring of a few components, each with a large array and events of about a millisecond.</summary>
[Model("solvers", "A few components with long events and large state")]
internal sealed partial class Solvers : Model
{
    private const int Count = 8;
    private const int Points = 100_000;
    private const int Sweeps = 4;

    public override void Build(ModelBuilder model)
    {
        var solvers = model.AddGroup("solver", Count, _ => new Solver());
        model.Connect(solvers.Out, i => solvers[(i + 1) % Count].Solve, lookahead: 1);
        model.Until = 600;
    }

    internal sealed partial class Solver : Component
    {
        private readonly double[] values = new double[Points];

        [Outport]
        private partial Outport<double> Out { get; }

        protected override void Start() => Out.Send(Index, 1);

        [Inport]
        private void Solve(double boundary)
        {
            values[0] = boundary + 1;
            for (int sweep = 0; sweep < Sweeps; sweep++)
            {
                for (int at = 1; at < Points; at++)
                {
                    values[at] = ((values[at - 1] + values[at]) / 2) + 1e-6;
                }
            }

            Out.Send(values[^1], 1 + (0.2 * Random.NextDouble()));
        }
    }
}
