using System.Text.RegularExpressions;

namespace Warpline.Models;

/// <summary>
/// Reads the ISCAS <c>.bench</c> format: <c>INPUT(a)</c>, <c>OUTPUT(z)</c> and <c>z = NAND(a, b)</c>, in any order.
/// </summary>
internal sealed partial class BenchReader(InputFile file)
{
    public const int MaxNets = 5_000_000;

    private const int MaxGatesShown = 10;

    private static readonly Dictionary<string, NetKind> Constants = new(StringComparer.OrdinalIgnoreCase)
    {
        // With no inputs, all are high and none is.
        ["vdd"] = NetKind.And,
        ["vcc"] = NetKind.And,
        ["gnd"] = NetKind.Or,
        ["vss"] = NetKind.Or,
    };

    private readonly OrderedDictionary<string, Net> nets = [];
    private readonly List<(string Name, int Line)> outputs = [];
    private ILookup<string, Net>? inAnyCase;

    // The groups are atomic, so a match takes linear time.
    [GeneratedRegex(
        @"^(?:(?<net>(?>[^\s=(),]+))(?>\s*)=(?>\s*))?(?<kind>(?>\w+))(?>\s*)"
            + @"(?:(?<table>0[xX](?>[0-9a-fA-F]+))(?>\s*))?\((?<sources>(?>[^()=]*))\);?$"
    )]
    private static partial Regex Statement { get; }

    [GeneratedRegex(@"^(?<net>(?>[^\s=(),]+))(?>\s*)=(?>\s*)(?<source>(?>[^\s=(),;]+))(?:\(\s*\))?;?$")]
    private static partial Regex Assignment { get; }

    public static Circuit Read(InputFile file) => new BenchReader(file).Read();

    private Circuit Read()
    {
        foreach ((string text, int line) in file.Statements())
        {
            Add(text, line);
        }

        if (outputs.Count == 0)
        {
            throw new ModelException(
                $"{file.Name} has no outputs. A .bench netlist names each in a line such as OUTPUT(z)."
            );
        }

        DefineConstantsInUse();
        foreach (Net net in nets.Values)
        {
            foreach ((int pin, string source) in net.Sources.Index())
            {
                Find(source, net.Line).Readers.Add((net, pin));
            }
        }

        Net[] sampled = [.. outputs.Select(output => Find(output.Name, output.Line))];
        foreach ((int place, Net net) in sampled.Index())
        {
            net.Outputs.Add(place);
        }

        int depth = Depth(Numbered(net => net.IsGate));
        var circuit = new Circuit(
            Numbered(net => net.Kind == NetKind.Input),
            Numbered(net => net.IsGate && net.Kind != NetKind.Lut),
            Numbered(net => net.Kind == NetKind.Lut),
            Numbered(net => net.Kind == NetKind.Dff),
            sampled,
            depth
        );
        int gates = circuit.Gates.Length + circuit.Tables.Length;
        file.Explain(
            string.Create(
                System.Globalization.CultureInfo.InvariantCulture,
                $"inputs {circuit.Inputs.Length:N0}, outputs {sampled.Length:N0}, gates {gates:N0}, "
                    + $"flip-flops {circuit.FlipFlops.Length:N0}, depth {depth:N0}."
            )
        );
        return circuit;
    }

    /// <summary>A supply may be read without being declared.</summary>
    private void DefineConstantsInUse()
    {
        (string Name, int Line)[] uses =
        [
            .. nets
                .Values.SelectMany(net => net.Sources, (net, name) => (Name: name, net.Line))
                .Where(use => Constants.ContainsKey(use.Name)),
        ];
        foreach ((string name, int line) in uses.DistinctBy(use => use.Name, StringComparer.OrdinalIgnoreCase))
        {
            if (!nets.Keys.Contains(name, StringComparer.OrdinalIgnoreCase))
            {
                Define(new Net(name, Constants[name], [], line));
            }
        }
    }

    private void Add(string text, int line)
    {
        if (
            Assignment.Match(text) is { Success: true } assignment
            && !BenchGates.IsKind(assignment.Groups["source"].Value)
        )
        {
            string net = assignment.Groups["net"].Value;
            string source = assignment.Groups["source"].Value;
            Define(
                Constants.TryGetValue(source, out NetKind level)
                    ? new Net(net, level, [], line)
                    : new Net(net, NetKind.Buff, [source], line)
            );
            return;
        }

        Match match = Statement.Match(text);
        string name = match.Groups["net"].Value;
        string word = match.Groups["kind"].Value.ToUpperInvariant();
        string[] sources = match.Groups["sources"].Value.Split(',', StringSplitOptions.TrimEntries);
        bool sourcesAreNames = sources.All(source => source.Length > 0 && !source.Any(char.IsWhiteSpace));
        bool isDeclaration = word is "INPUT" or "OUTPUT" && sources.Length == 1;
        if (!match.Success || !sourcesAreNames || (name == "" && !isDeclaration))
        {
            throw file.Error(
                line,
                $"Cannot read {text.Quoted()}. Write INPUT(a), OUTPUT(z) or a gate such as z = NAND(a, b)."
            );
        }

        if (name == "" && word == "OUTPUT")
        {
            outputs.Add((sources[0], line));
        }
        else if (name == "")
        {
            Define(new Net(sources[0], NetKind.Input, [], line));
        }
        else
        {
            Define(BenchGates.Make(file, line, name, word, match.Groups["table"].Value, sources));
        }
    }

    private void Define(Net net)
    {
        if (!nets.TryAdd(net.Name, net))
        {
            throw file.Error(
                net.Line,
                $"The net {net.Name.Quoted()} is already driven on line {nets[net.Name].Line}. Rename one of them."
            );
        }

        if (nets.Count > MaxNets)
        {
            throw file.Error(net.Line, $"A netlist may have at most {MaxNets} nets.");
        }
    }

    /// <summary>The net with just that name, else the only one that differs from it in letter case.</summary>
    private Net Find(string name, int line)
    {
        if (nets.TryGetValue(name, out Net? exact))
        {
            return exact;
        }

        inAnyCase ??= nets.Values.ToLookup(net => net.Name, StringComparer.OrdinalIgnoreCase);
        if (inAnyCase[name].ToArray() is [Net only])
        {
            return only;
        }

        throw file.Error(
            line,
            $"Nothing drives the net {name.Quoted()}. Declare it as an INPUT, or define it with a gate."
        );
    }

    private Net[] Numbered(Func<Net, bool> chosen)
    {
        Net[] group = [.. nets.Values.Where(chosen)];
        foreach ((int number, Net net) in group.Index())
        {
            net.Number = number;
        }

        return group;
    }

    /// <summary>
    /// The number of gates on the longest path, by a topological sort in levels (Kahn, 1962). Any gate that it does not
    /// reach lies on or behind a loop.
    /// </summary>
    private int Depth(Net[] gates)
    {
        // For each gate, how many of its sources have not been reached.
        int[] waiting = [.. gates.Select(gate => gate.Sources.Length)];
        List<Net> level = [.. nets.Values.Where(net => !net.IsGate || net.Sources.Length == 0)];
        int depth = -1;
        while (level.Count > 0)
        {
            List<Net> next = [];
            foreach (
                Net gate in level.SelectMany(net => net.Readers, (_, reader) => reader.Net).Where(net => net.IsGate)
            )
            {
                waiting[gate.Number]--;
                if (waiting[gate.Number] == 0)
                {
                    next.Add(gate);
                }
            }

            level = next;
            depth++;
        }

        return Array.Find(gates, IsUnreached) is { } unreached ? throw LoopBehind(unreached, IsUnreached) : depth;

        bool IsUnreached(Net net) => net.IsGate && waiting[net.Number] > 0;
    }

    /// <summary>
    /// Follows unreached sources back from a gate until one repeats, and names the loop that this finds.
    /// </summary>
    private ModelException LoopBehind(Net gate, Func<Net, bool> isUnreached)
    {
        List<Net> path = [];
        HashSet<Net> seen = [];
        while (seen.Add(gate))
        {
            path.Add(gate);
            gate = gate.Sources.Select(source => Find(source, line: 0)).First(isUnreached);
        }

        string[] loop = [.. path.Skip(path.IndexOf(gate)).Append(gate).Reverse().Select(net => net.Name.Quoted())];
        string shown = string.Join(" -> ", loop.Take(MaxGatesShown));
        string more = loop.Length > MaxGatesShown ? " -> …" : "";
        return file.Error(gate.Line, $"These gates form a loop: {shown}{more}. Break it with a DFF.");
    }
}
