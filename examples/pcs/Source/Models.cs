using Warpline;

namespace Cellular;

/// <summary>The parameters that both forms of the network take.</summary>
public abstract class PcsModel : Model
{
    /// <summary>Cells in a row.</summary>
    [Parameter("cells in a row", Min = 1)]
    public int Width { get; init; } = 16;

    /// <summary>Rows of cells.</summary>
    [Parameter("rows of cells", Min = 1)]
    public int Height { get; init; } = 16;

    /// <summary>Channels in each cell.</summary>
    [Parameter("channels in each cell", Min = 0)]
    public int Channels { get; init; } = 8;

    /// <summary>Portables that start in each cell.</summary>
    [Parameter("portables that start in each cell", Min = 1)]
    public int Portables { get; init; } = 16;
}

/// <summary>The PCS network of Chen 2003, section 4.5, as two components.</summary>
[Model("pcs-components", "A PCS network whose portables call its cells through ports")]
public sealed class TwoComponents : PcsModel
{
    /// <inheritdoc/>
    public override void Build(ModelBuilder model)
    {
        var portable = model.Add("portable", () => new Portable(Width, Height, Portables));
        var cell = model.Add("cell", () => new Cell(Width, Height, Channels));
        model.Connect(portable.GetChannel, cell.GetChannel);
        model.Connect(portable.ReleaseChannel, cell.ReleaseChannel);
        model.Until = 1000;
    }
}

/// <summary>The same network, with the same events, as one component.</summary>
[Model("pcs-monolithic", "The same PCS network as one component")]
public sealed class Monolithic : PcsModel
{
    /// <inheritdoc/>
    public override void Build(ModelBuilder model)
    {
        model.Add("portable", () =>
            new Network(Width, Height, Channels, Portables, nextCallMean: 18, nextMoveMean: 450, callTimeMean: 36)
        );
        model.Until = 1000;
    }
}
