using Warpline;
using Warpline.Library;

namespace My.Model._1;

/// <summary>Customers come to a desk, wait, are served and leave.</summary>
[Model("model-name", "Customers who queue for clerks")]
public sealed class Office : Model
{
    [Parameter("time between customers", Positive = true)]
    public Distribution Arrivals { get; init; } = Distribution.Exponential(mean: 2);

    [Parameter("time to serve one", Min = 0)]
    public Distribution Service { get; init; } = Distribution.Exponential(mean: 3);

    [Parameter("how many are served at once", Min = 1)]
    public int Clerks { get; init; } = 2;

    public override void Build(ModelBuilder model)
    {
        var door = model.Add("door", () => new Source(Arrivals));
        var desk = model.Add("desk", () => new Desk(Clerks, Service));
        var exit = model.Add("exit", () => new Sink());
        model.Connect(door.Out, desk.Arrive);
        model.Connect(desk.Done, exit.In);
        model.Until = 10_000;
    }
}
