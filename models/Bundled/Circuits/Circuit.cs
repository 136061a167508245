namespace Warpline.Models;

/// <summary>What drives a net, as <c>.bench</c> spells it.</summary>
internal enum NetKind : byte
{
    And,
    Nand,
    Or,
    Nor,
    Xor,
    Xnor,
    Not,
    Buff,
    Lut,
    Dff,
    Input,
}

/// <summary>A net with the input, gate or flip-flop that drives it.</summary>
internal sealed class Net(string name, NetKind kind, string[] sources, int line)
{
    public string Name => name;

    public NetKind Kind => kind;

    /// <summary>The names of the nets that its driver reads.</summary>
    public string[] Sources => sources;

    public int Line => line;

    public bool IsGate => kind < NetKind.Dff;

    /// <summary>
    /// A look-up table's output for each row. The first source is the lowest bit of the row's number.
    /// </summary>
    public bool[] Table { get; init; } = [];

    /// <summary>Its place among the inputs, the gates, the look-up tables or the flip-flops.</summary>
    public int Number { get; set; }

    /// <summary>The nets whose drivers read this one, once for each pin.</summary>
    public List<(Net Net, int Pin)> Readers { get; } = [];

    /// <summary>Its places among the outputs.</summary>
    public List<int> Outputs { get; } = [];
}

/// <summary>
/// A checked netlist, in the file's order. <paramref name="Depth"/> counts the gates on its longest path.
/// </summary>
internal sealed record Circuit(Net[] Inputs, Net[] Gates, Net[] Tables, Net[] FlipFlops, Net[] Outputs, int Depth);
