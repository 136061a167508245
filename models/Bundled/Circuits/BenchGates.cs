using System.Globalization;
using System.Numerics;

namespace Warpline.Models;

/// <summary>The gates of the <c>.bench</c> format, with those that ABC and tools for logic locking add to it.</summary>
internal static class BenchGates
{
    private const int MaxTableInputs = 16;

    /// <summary>The second source when the first is low, and else the third.</summary>
    private const string MultiplexerTable = "0xE4";

    private static readonly Dictionary<string, NetKind> Kinds = new(
        [
            .. Enum.GetValues<NetKind>().SkipLast(1).Select(kind => KeyValuePair.Create(kind.ToString(), kind)),
            new("BUF", NetKind.Buff),
            new("INV", NetKind.Not),
            new("MUX", NetKind.Lut),
        ],
        StringComparer.OrdinalIgnoreCase
    );

    public static bool IsKind(string word) => Kinds.ContainsKey(word);

    /// <param name="file">The netlist.</param>
    /// <param name="line">The gate's line.</param>
    /// <param name="name">The net that it drives.</param>
    /// <param name="word">Its kind, in capitals.</param>
    /// <param name="table">The truth table that follows the kind; empty if none does.</param>
    /// <param name="sources">The nets that it reads.</param>
    public static Net Make(InputFile file, int line, string name, string word, string table, string[] sources)
    {
        // ABC writes each flip-flop with four more pins, tied low.
        if (word == "DFFRSE" && sources.Skip(1).All(pin => pin.Equals("gnd", StringComparison.OrdinalIgnoreCase)))
        {
            return new Net(name, NetKind.Dff, sources[..1], line);
        }

        // Cell libraries put the number of inputs after the kind, as in NAND3.
        string count = sources.Length.ToString(CultureInfo.InvariantCulture);
        word =
            word.EndsWith(count, StringComparison.Ordinal) && IsKind(word[..^count.Length])
                ? word[..^count.Length]
                : word;
        if (!Kinds.TryGetValue(word, out NetKind kind))
        {
            throw file.Error(
                line,
                $"There is no gate {word.Quoted()}. Choose from: {string.Join(", ", Kinds.Keys).ToUpperInvariant()}."
            );
        }

        if (kind is NetKind.Not or NetKind.Buff or NetKind.Dff && sources.Length > 1)
        {
            throw file.Error(line, $"{word} takes one input, not {sources.Length}.");
        }

        if (word == "MUX" && sources.Length != 3)
        {
            throw file.Error(line, $"MUX takes the selector and two inputs, not {sources.Length} in all.");
        }

        if ((word == "LUT") != (table.Length > 0))
        {
            throw file.Error(line, "A LUT has a truth table, and no other gate does. Write z = LUT 0x8 (a, b).");
        }

        return kind == NetKind.Lut
            ? new Net(name, kind, sources, line)
            {
                Table = Rows(file, line, word == "MUX" ? MultiplexerTable : table, sources.Length),
            }
            : new Net(name, kind, sources, line);
    }

    private static bool[] Rows(InputFile file, int line, string table, int inputs)
    {
        if (inputs > MaxTableInputs)
        {
            throw file.Error(line, $"A LUT may have at most {MaxTableInputs} inputs.");
        }

        int rows = 1 << inputs;
        var bits = BigInteger.Parse($"0{table[2..]}", NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture);

        // A table of fewer than four rows may be repeated to fill its digit.
        if (bits.GetBitLength() > Math.Max(4, rows))
        {
            throw file.Error(line, $"The table {table.Quoted()} has more rows than the {rows} that its inputs give.");
        }

        byte[] bytes = bits.ToByteArray();
        return
        [
            .. Enumerable.Range(0, rows).Select(row => ((bytes.ElementAtOrDefault(row / 8) >> (row % 8)) & 1) == 1),
        ];
    }
}
