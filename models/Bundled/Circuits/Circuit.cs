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

    /// <summary>Its place among the inputs, the gates or the flip-flops.</summary>
    public int Number { get; set; }

    /// <summary>The nets whose drivers read this one, once for each pin.</summary>
    public List<Net> Readers { get; } = [];

    /// <summary>Its places among the outputs.</summary>
    public List<int> Outputs { get; } = [];
}

/// <summary>
/// A checked netlist, in the file's order. <paramref name="Depth"/> counts the gates on its longest path.
/// </summary>
internal sealed record Circuit(Net[] Inputs, Net[] Gates, Net[] FlipFlops, Net[] Outputs, int Depth);
