using System.Text.RegularExpressions;

namespace Warpline.Models;

/// <summary>
/// Reads the ISCAS <c>.bench</c> format: <c>INPUT(a)</c>, <c>OUTPUT(z)</c> and <c>z = NAND(a, b)</c>, in any order.
/// </summary>
internal sealed partial class BenchReader(InputFile file)
{
    public const int MaxNets = 5_000_000;

    private static readonly Dictionary<string, NetKind> Kinds = new(
        [
            .. Enum.GetValues<NetKind>().SkipLast(1).Select(kind => KeyValuePair.Create(kind.ToString(), kind)),
            new("BUF", NetKind.Buff),
            new("INV", NetKind.Not),
        ],
        StringComparer.OrdinalIgnoreCase
    );

    private readonly OrderedDictionary<string, Net> nets = [];
    private readonly List<(string Name, int Line)> outputs = [];
    private ILookup<string, Net>? inAnyCase;

    // The groups are atomic, so a match takes linear time.
    [GeneratedRegex(
        @"^(?:(?<net>(?>[^\s=(),]+))(?>\s*)=(?>\s*))?(?<kind>(?>\w+))(?>\s*)\((?<sources>(?>[^()=]*))\);?$"
    )]
    private static partial Regex Statement { get; }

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

        foreach (Net net in nets.Values)
        {
            foreach (string source in net.Sources)
            {
                Find(source, net.Line).Readers.Add(net);
            }
        }

        Net[] sampled = [.. outputs.Select(output => Find(output.Name, output.Line))];
        foreach ((int place, Net net) in sampled.Index())
        {
            net.Outputs.Add(place);
        }

        Net[] gates = Numbered(net => net.IsGate);
        return new Circuit(
            Numbered(net => net.Kind == NetKind.Input),
            gates,
            Numbered(net => net.Kind == NetKind.Dff),
            sampled,
            Depth(gates)
        );
    }

    private void Add(string text, int line)
    {
        Match match = Statement.Match(text);
        string name = match.Groups["net"].Value;
        string word = match.Groups["kind"].Value.ToUpperInvariant();
        string[] sources = match.Groups["sources"].Value.Split(',', StringSplitOptions.TrimEntries);
        if (
            !match.Success
            || sources.Any(source => source.Length == 0 || source.Any(char.IsWhiteSpace))
            || (name == "" && (word is not ("INPUT" or "OUTPUT") || sources.Length > 1))
        )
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
        else if (!Kinds.TryGetValue(word, out NetKind kind))
        {
            throw file.Error(
                line,
                $"There is no gate {word.Quoted()}. Choose from: {string.Join(", ", Kinds.Keys).ToUpperInvariant()}."
            );
        }
        else if (kind >= NetKind.Not && sources.Length > 1)
        {
            throw file.Error(line, $"{word} takes one input, not {sources.Length}.");
        }
        else
        {
            Define(new Net(name, kind, sources, line));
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
    private Net Find(string name, int line) =>
        nets.GetValueOrDefault(name)
        ?? (
            (inAnyCase ??= nets.Values.ToLookup(net => net.Name, StringComparer.OrdinalIgnoreCase))[name].ToArray()
                is [Net only]
                ? only
                : throw file.Error(
                    line,
                    $"Nothing drives the net {name.Quoted()}. Declare it as an INPUT, or define it with a gate."
                )
        );

    private Net[] Numbered(Func<Net, bool> chosen)
    {
        Net[] group = [.. nets.Values.Where(chosen)];
        foreach ((int number, Net net) in group.Index())
        {
            net.Number = number;
        }

        return group;
    }

    /// <summary>Peels off the gates level by level (Kahn, 1962). Any that are left lie on or behind a loop.</summary>
    private int Depth(Net[] gates)
    {
        int[] waiting = [.. gates.Select(gate => gate.Sources.Length)];
        int depth = -1;
        for (Net[] level = [.. nets.Values.Where(net => !net.IsGate)]; level.Length > 0; depth++)
        {
            level =
            [
                .. level.SelectMany(net => net.Readers).Where(reader => reader.IsGate && --waiting[reader.Number] == 0),
            ];
        }

        if (Array.Find(gates, gate => waiting[gate.Number] > 0) is not { } at)
        {
            return depth;
        }

        List<Net> path = [];
        for (
            HashSet<Net> seen = [];
            seen.Add(at);
            at = at
                    .Sources.Select(source => Find(source, 0))
                    .First(source => source.IsGate && waiting[source.Number] > 0)
        )
        {
            path.Add(at);
        }

        string[] loop = [.. path.Skip(path.IndexOf(at)).Append(at).Reverse().Select(net => net.Name.Quoted())];
        throw file.Error(
            at.Line,
            $"These gates form a loop: "
                + $"{string.Join(" -> ", loop.Take(10))}{(loop.Length > 10 ? " -> …" : "")}. Break it with a DFF."
        );
    }
}
