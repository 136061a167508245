namespace Warpline.Models;

/// <summary>
/// A synchronous circuit, gate by gate. Every net starts low and only its changes are sent, each with a delay of 1.
/// </summary>
[Model("logic", "A gate-level circuit from a .bench netlist")]
public sealed partial class Logic : Model
{
    /// <summary>The circuit, in the ISCAS <c>.bench</c> format.</summary>
    [Parameter("the circuit, in .bench format")]
    public InputFile? Netlist { get; init; }

    /// <summary>The inputs: a line of 0s and 1s for each cycle.</summary>
    [Parameter("a line of 0s and 1s per cycle, in INPUT order; without it, random vectors")]
    public InputFile? Vectors { get; init; }

    /// <summary>How many random vectors to apply, if there is no file of them.</summary>
    [Parameter("number of random vectors", Min = 1)]
    public int Cycles { get; init; } = 100;

    /// <inheritdoc/>
    public override void Build(ModelBuilder model)
    {
        if (Netlist is null)
        {
            throw new ModelException("The model logic needs a circuit. Give one with --set netlist=FILE.bench.");
        }

        Circuit circuit = BenchReader.Read(Netlist);
        string[]? vectors = Vectors is null ? null : VectorReader.Read(Vectors, circuit.Inputs.Length);

        // Inputs and flip-flops take 1 to change and each gate 1 more. The cycle ends a step after the last change.
        int period = circuit.Depth + 2;
        double end = (double)period * (vectors?.Length ?? Cycles);
        var inputs = model.AddGroup("input", circuit.Inputs.Length, _ => new Input(vectors, period, end));
        var gates = model.AddGroup("gate", circuit.Gates.Length, i => new Gate(
            circuit.Gates[i].Kind,
            circuit.Gates[i].Sources.Length
        ));
        var flipFlops = model.AddGroup("flip-flop", circuit.FlipFlops.Length, _ => new FlipFlop(period, end));
        var probe = model.Add("probe", () => new Probe(circuit.Outputs.Length, period, end));

        IGroup<LookUpTable>? tables =
            circuit.Tables.Length == 0
                ? null
                : model.AddGroup("lut", circuit.Tables.Length, i => new LookUpTable(circuit.Tables[i].Table));

        IEnumerable<InportRef<bool>> Loads(Net net) =>
            [
                .. net.Readers.Select(reader =>
                    reader.Net.Kind switch
                    {
                        NetKind.Dff => flipFlops[reader.Net.Number].In,
                        NetKind.Lut => tables![reader.Net.Number].In[reader.Pin],
                        _ => gates[reader.Net.Number].In,
                    }
                ),
                .. net.Outputs.Select(output => probe.In[output]),
            ];

        model.Connect(inputs.Out, i => Loads(circuit.Inputs[i]), lookahead: 1);
        model.Connect(gates.Out, i => Loads(circuit.Gates[i]), lookahead: 1);
        model.Connect(flipFlops.Out, i => Loads(circuit.FlipFlops[i]), lookahead: 1);
        if (tables is not null)
        {
            model.Connect(tables.Out, i => Loads(circuit.Tables[i]), lookahead: 1);
        }

        model.Until = end + 1;
    }

    internal sealed record Row(int Cycle, string Bits);

    /// <summary>What drives a net.</summary>
    internal abstract partial class Driver : Component
    {
        private bool driven;

        [Outport(Optional = true)]
        private partial Outport<bool> Out { get; }

        [Statistic]
        private partial Counter Toggles { get; }

        protected void Drive(bool level)
        {
            if (level == driven)
            {
                return;
            }

            driven = level;
            Toggles.Add();
            Out.Send(level, delay: 1);
        }
    }

    internal sealed partial class Input([Constant] string[]? vectors, int period, double end) : Driver
    {
        protected override void Start() => Apply();

        [Timer]
        private void Apply()
        {
            int cycle = (int)(Now / period);
            Drive(vectors is null ? Random.Chance(0.5) : vectors[cycle][Index] == '1');
            if (Now + period < end)
            {
                ApplyTimer.Set(period);
            }
        }
    }

    internal sealed partial class Gate(NetKind kind, int inputs) : Driver
    {
        // Every kind of gate is symmetric in its inputs, so it is enough to count the high ones.
        private int high;

        protected override void Start() => Evaluate();

        [Inport]
        private void In(bool level) => high += level ? 1 : -1;

        [Settle]
        private void Evaluate() =>
            Drive(
                kind switch
                {
                    NetKind.And or NetKind.Buff => high == inputs,
                    NetKind.Nand or NetKind.Not => high != inputs,
                    NetKind.Or => high > 0,
                    NetKind.Nor => high == 0,
                    NetKind.Xor => int.IsOddInteger(high),
                    _ => int.IsEvenInteger(high),
                }
            );
    }

    internal sealed partial class LookUpTable([Constant] bool[] table) : Driver
    {
        private int row;

        protected override void Start() => Evaluate();

        [Inport]
        private void In(int pin, bool level) => row = level ? row | (1 << pin) : row & ~(1 << pin);

        [Settle]
        private void Evaluate() => Drive(table[row]);
    }

    /// <summary>It wakes for the clock only in a cycle in which its input has changed.</summary>
    internal sealed partial class FlipFlop(int period, double end) : Driver
    {
        private bool next;

        [Inport]
        private void In(bool level)
        {
            next = level;
            double edge = Now - (Now % period) + period;
            if (!ClockTimer.IsSet && edge < end)
            {
                ClockTimer.SetAt(edge);
            }
        }

        [Timer]
        private void Clock() => Drive(next);
    }

    internal sealed partial class Probe(int outputs, int period, double end) : Component
    {
        private readonly StateArray<bool> levels = new(outputs);

        [Output("outputs.csv")]
        private partial Output<Row> Rows { get; }

        protected override void Start() => SampleTimer.Set(period);

        [Inport]
        private void In(int output, bool level) => levels[output] = level;

        [Timer]
        private void Sample()
        {
            int endedCycle = (int)(Now / period) - 1;
            string bits = string.Concat(levels.Select(level => level ? '1' : '0'));
            Rows.Write(new Row(endedCycle, bits));
            if (Now < end)
            {
                SampleTimer.Set(period);
            }
        }
    }
}
