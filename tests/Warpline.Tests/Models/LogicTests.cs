using System.Text.RegularExpressions;
using Warpline.Models;
using static Warpline.Tests.Models.SavedFiles;

namespace Warpline.Tests.Models;

public class LogicTests
{
    private const string Counted = "cycle,bits\n0,000\n1,001\n2,010\n3,011\n4,011\n5,100\n6,101\n7,000\n8,001\n";

    [SkippableFact]
    public void C6288_multiplies()
    {
        var random = new Random(6288);
        (uint A, uint B)[] pairs =
        [
            .. Enumerable.Range(0, 200).Select(_ => ((uint)random.Next(1 << 16), (uint)random.Next(1 << 16))),
        ];
        static string Bits(uint value, IEnumerable<int> places) =>
            string.Concat(places.Select(place => (value >> place) & 1));
        Assert.Equal(
            pairs.Select(pair => Bits(pair.A * pair.B, [.. Enumerable.Range(0, 30), 31, 30])),
            Simulate(
                Repository.SharedFile("data/iscas/c6288.bench"),
                pairs.Select(pair => Bits(pair.A | (pair.B << 16), Enumerable.Range(0, 32)))
            )
        );
    }

    [SkippableTheory]
    [InlineData("c17")]
    [InlineData("c432")]
    [InlineData("s27")]
    [InlineData("s298")]
    [InlineData("s38417")]
    public void A_real_circuit_matches_a_plain_evaluator(string name) =>
        AssertMatchesEvaluator(Repository.SharedFile($"data/iscas/{name}.bench"));

    [Fact]
    public void Every_kind_of_gate_matches_a_plain_evaluator() =>
        AssertMatchesEvaluator(
            new InputFile(
                "all.bench",
                string.Join(
                    '\n',
                    [
                        "INPUT(a)",
                        "INPUT(b)",
                        "INPUT(c)",
                        "INPUT(unused)",
                        "OUTPUT(a)",
                        "OUTPUT(a)",
                        "twice = XOR(a, a, b)",
                        "OUTPUT(twice)",
                        "late = DFF(oDFF)",
                        "OUTPUT(late)",
                        .. new[] { "AND", "NAND", "OR", "NOR", "XOR", "XNOR" }.Select(kind =>
                            $"o{kind} = {kind}(a, b, c)\nOUTPUT(o{kind})"
                        ),
                        .. new[] { "NOT", "BUFF", "DFF" }.Select(kind => $"o{kind} = {kind}(a)\nOUTPUT(o{kind})"),
                    ]
                )
            )
        );

    [Fact]
    public void Simultaneous_inputs_cause_no_glitch()
    {
        var model = new Logic
        {
            Netlist = new InputFile("x", "INPUT(a)\nINPUT(b)\nOUTPUT(z)\nz = XOR(a, b)"),
            Vectors = new InputFile("v", "11\n00\n11\n10"),
        };
        Assert.Equal(1, Runs.Sequential(model).Statistics["gate.toggles"].Count);
    }

    [Fact]
    public void A_deep_netlist_needs_no_deep_stack()
    {
        string chain = string.Concat(Enumerable.Range(0, 50_001).Reverse().Select(i => $"n{i + 1} = BUFF(n{i})\n"));
        Assert.Equal(["1", "0"], Simulate(new InputFile("deep", $"INPUT(n0)\nOUTPUT(n50001)\n{chain}"), ["1", "0"]));
        AssertRefused("form a loop", () =>
            BenchReader.Read(new InputFile("deep", $"n0 = NOT(n50001)\nOUTPUT(n0)\n{chain}"))
        );
    }

    [Fact]
    public void The_run_ends_after_the_last_cycle_whatever_the_end_time()
    {
        var model = new Logic { Netlist = new InputFile("blink", "OUTPUT(q)\nq = DFF(d)\nd = NOT(q)"), Cycles = 3 };
        Assert.Equal("cycle,bits\n0,0\n1,1\n2,0\n", Runs.Sequential(model).Outputs["outputs.csv"]);
        Runs.AssertSameAnswer(Runs.Sequential(model), Runs.Sequential(model, until: 1e6));
    }

    [Fact]
    public void Has_one_answer() => Runs.AssertOneAnswer(new Logic { Netlist = Sample("counter.bench") });

    [SkippableFact]
    public void A_real_circuit_has_one_answer() =>
        Runs.AssertOneAnswer(new Logic { Netlist = Repository.SharedFile("data/iscas/s298.bench"), Cycles = 50 });

    [Theory]
    [MemberData(nameof(Forms), MemberType = typeof(SavedFiles))]
    public void Netlists_and_vectors_read_the_same_however_they_are_saved(string form) =>
        Assert.Equal(
            Counted,
            Runs.Sequential(
                new Logic
                {
                    Netlist = Sample("counter.bench").SavedAs(form),
                    Vectors = Sample("counter.vectors").SavedAs(form),
                }
            ).Outputs["outputs.csv"]
        );

    [Fact]
    public void Letter_case_tells_nets_apart_only_where_both_are_defined() =>
        Assert.Equal(
            ["100"],
            Simulate(new InputFile("case", "input(a)\nOUTPUT(a)\nOUTPUT(A)\nOUTPUT(Z)\nA = not(a)\nz = buf(A)"), ["1"])
        );

    [Theory]
    [InlineData("INPUT(a)", "n has no outputs")]
    [InlineData("OUTPUT(z)\nz = NOT(a)", "n, line 2: Nothing drives the net 'a'")]
    [InlineData("INPUT(a)\nOUTPUT(z)", "line 2: Nothing drives the net 'z'")]
    [InlineData("INPUT(a)\na = NOT(a)", "line 2: The net 'a' is already driven on line 1")]
    [InlineData("z = MAJ(a, b)", "line 1: There is no gate 'MAJ'")]
    [InlineData("z = NOT(a, b)", "line 1: NOT takes one input, not 2")]
    [InlineData("\nz = AND(a,)", "line 2: Cannot read 'z = AND(a,)'")]
    [InlineData("OUTPUT(z)\nz = NOT(x)\nx = NOT(y)\ny = NOT(x)", "line 3: These gates form a loop: 'x' -> 'y' -> 'x'")]
    public void A_bad_netlist_is_refused_with_its_line(string text, string message) =>
        AssertRefused(message, () => BenchReader.Read(new InputFile("n", text)));

    [Theory]
    [InlineData("# none", "v has no vectors")]
    [InlineData("1 0\n\n1", "v, line 3: This vector has 1 bits, but the circuit has 2 inputs")]
    [InlineData("1,0\n1x", "line 2: A vector has only 0s and 1s")]
    public void Bad_vectors_are_refused_with_their_line(string text, string message) =>
        AssertRefused(message, () => VectorReader.Read(new InputFile("v", text), 2));

    [Fact]
    public void A_mangled_netlist_is_run_or_refused() =>
        AssertSurvivesMangling(Sample("counter.bench"), file =>
            Runs.Sequential(new Logic { Netlist = file, Cycles = 3 })
        );

    [Fact]
    public void Mangled_vectors_are_read_or_refused() =>
        AssertSurvivesMangling(Sample("counter.vectors"), file =>
            Assert.All(VectorReader.Read(file, 2), vector => Assert.Matches("^[01]{2}$", vector))
        );

    [Theory]
    [InlineData("z = LUT 0x8 ( a, b )", "00000011")]
    [InlineData("z = LUT 0x2 (a, b)", "00001100")]
    [InlineData("z = lut 0xe8(a, b, c)", "00010111")]
    [InlineData("z = mux(a, b, c)", "00110101")]
    [InlineData("one = vdd\nz = AND(c, one)", "01010101")]
    [InlineData("n = NOT(gnd)\nm = n\nz = NAND3(m, a, b)", "11111100")]
    [InlineData("z = vdd", "11111111")]
    [InlineData("z = DFFRSE(c, gnd, gnd, gnd, gnd)", "00101010")]
    public void The_gates_that_other_tools_write_have_their_truth_tables(string gates, string outputs)
    {
        var netlist = new InputFile("t.bench", $"INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(z)\n{gates}");
        Assert.Equal(outputs, string.Concat(Simulate(netlist, Enumerable.Range(0, 8).Select(row => $"{row:b3}"))));
    }

    private static string[] Simulate(InputFile netlist, IEnumerable<string> vectors) =>
        [
            .. Runs.Sequential(
                    new Logic { Netlist = netlist, Vectors = new InputFile("vectors", string.Join('\n', vectors)) }
                )
                .Outputs["outputs.csv"]
                .Split('\n')[1..^1]
                .Select(row => row.Split(',')[1]),
        ];

    /// <summary>Evaluates each cycle from scratch, with a reader of its own.</summary>
    private static void AssertMatchesEvaluator(InputFile netlist)
    {
        string text = netlist.ReadText();
        string[] Declared(string word) =>
            [.. Regex.Matches(text, $@"(?m)^{word}\((.+)\)").Select(m => m.Groups[1].Value)];
        string[] inputs = Declared("INPUT");
        string[] outputs = Declared("OUTPUT");
        var gates = Regex
            .Matches(text, @"(?m)^(\S+) *= *(\w+)\((.+)\)")
            .ToDictionary(
                m => m.Groups[1].Value,
                m =>
                    (
                        Kind: m.Groups[2].Value.ToUpperInvariant(),
                        Pins: m.Groups[3].Value.Split(',', StringSplitOptions.TrimEntries)
                    )
            );
        var state = gates.Where(gate => gate.Value.Kind == "DFF").ToDictionary(gate => gate.Key, _ => false);
        var random = new Random(1);
        string[] vectors = [.. Enumerable.Range(0, 60).Select(_ => string.Concat(inputs.Select(_ => random.Next(2))))];
        List<string> expected = [];
        foreach (string vector in vectors)
        {
            Dictionary<string, bool> known = new([
                .. state,
                .. inputs.Zip(vector, (name, bit) => KeyValuePair.Create(name, bit == '1')),
            ]);
            bool Value(string net)
            {
                if (!known.TryGetValue(net, out bool value))
                {
                    value = Evaluate(net);
                    known[net] = value;
                }

                return value;
            }

            bool Evaluate(string net) =>
                gates[net] switch
                {
                    ("AND" or "BUFF", var pins) => pins.All(Value),
                    ("NAND" or "NOT", var pins) => !pins.All(Value),
                    ("OR", var pins) => pins.Any(Value),
                    ("NOR", var pins) => !pins.Any(Value),
                    var (kind, pins) => pins.Aggregate(kind == "XNOR", (sum, pin) => sum ^ Value(pin)),
                };
            expected.Add(string.Concat(outputs.Select(net => Value(net) ? '1' : '0')));
            state = state.Keys.ToDictionary(net => net, net => Value(gates[net].Pins[0]));
        }

        Assert.NotEqual(1, expected.Distinct().Count());
        Assert.Equal(expected, Simulate(netlist, vectors));
    }
}
