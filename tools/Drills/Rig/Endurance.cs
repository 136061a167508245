using System.Text;
using System.Text.Json.Nodes;

namespace Warpline.Drills.Rig;

/// <summary>
/// A run that lasts as long as a drill needs: a circuit full of feedback, so that one wrong event shows in all that
/// follows, with an input file to carry and an output row for every cycle.
/// </summary>
internal sealed class Endurance(Fleet fleet, string name = "endurance")
{
    private const int Width = 48;
    private const int Layers = 4;

    /// <summary>How far the run goes on at the end of a drill: ten cycles of the circuit.</summary>
    private const int LastStretch = 60;

    /// <summary>The newest epoch that was seen to advance.</summary>
    private int epoch;

    /// <summary>The circuit, in .bench format.</summary>
    public static string Netlist
    {
        get
        {
            var random = new Random(1);
            var netlist = new StringBuilder("INPUT(noise)\n");
            for (int i = 0; i < Width; i++)
            {
                netlist.Append(null, $"OUTPUT(g0_{i})\ng0_{i} = DFF(g{Layers}_{i})\n");
                for (int layer = 1; layer <= Layers; layer++)
                {
                    // The circuit's one input enters at its first gate. Every other gate reads a random one of the
                    // layer before.
                    string second = i == 0 && layer == 1 ? "noise" : $"g{layer - 1}_{OtherThan(i, random)}";
                    netlist.Append(null, $"g{layer}_{i} = XOR(g{layer - 1}_{i}, {second})\n");
                }
            }

            return netlist.ToString();

            static int OtherThan(int i, Random random) => (i + 1 + random.Next(Width - 1)) % Width;
        }
    }

    /// <summary>A few thousand events a second, which leaves the cores to the drill.</summary>
    public static string[] Paced => ["--pace", "60"];

    public string Name => name;

    /// <summary>What is simulated in place of the circuit, as arguments of <c>run</c>.</summary>
    public string[]? Arguments { get; init; }

    /// <summary>The end to give a model that has none of its own.</summary>
    public string? Until { get; init; }

    public string CheckpointEvery { get; init; } = "1s";

    /// <summary>Whether it runs on the nodes that it should, if those are not just the working ones.</summary>
    public Func<string[], bool>? Placed { get; set; }

    /// <summary>The arguments of <c>run</c> that say what is simulated.</summary>
    public static string[] Model(Bench bench)
    {
        File.WriteAllText(bench.PathOf("scrambler.bench"), Netlist);
        return ["logic", "--set", $"netlist={bench.PathOf("scrambler.bench")}", "--set", "cycles=100000000"];
    }

    /// <summary>A time just after the one at which a run stands.</summary>
    public static string JustAfter(JsonNode status) =>
        $"{Math.Ceiling(Math.Max((double)status["gvt"]!, (double?)status["checkpointGvt"] ?? 0)) + LastStretch}";

    /// <summary>Fails unless a folder holds what the sequential run writes. Returns the result in it.</summary>
    public static async Task<JsonNode> CheckAsync(Bench bench, string[] model, string folder)
    {
        JsonNode result = JsonNode.Parse(
            await File.ReadAllTextAsync(Path.Combine(bench.PathOf(folder), "result.json"))
        )!;
        await bench.RunAsync(
            0,
            [
                "run",
                .. model,
                "--until",
                $"{result["until"]}",
                "--protocol",
                "sequential",
                "--checkpoint-every",
                "off",
                "--out",
                $"{folder}-sequential",
            ]
        );
        Answers.Compare(bench.PathOf($"{folder}-sequential"), bench.PathOf(folder));
        return result;
    }

    /// <summary>Submits it, and waits for a checkpoint to fall back to. The input file is gone by then.</summary>
    public async Task<RunState> StartAsync(params string[] options)
    {
        string[] until = Until is null ? [] : ["--until", Until];
        await fleet
            .Client([
                "run",
                .. Arguments ?? Model(fleet.Bench),
                "--name",
                name,
                "--checkpoint-every",
                CheckpointEvery,
                "--detach",
                .. until,
                .. options,
            ])
            .ExitAsync(0);
        File.Delete(fleet.Bench.PathOf("scrambler.bench"));
        await fleet.UntilAsync(name, "a checkpoint", state => state.CheckpointGvt > 0);
        return await GoesOnAsync();
    }

    /// <summary>Waits until it advances on the working nodes, in a newer epoch than it last did.</summary>
    public async Task<RunState> GoesOnAsync()
    {
        RunState state = await fleet.AdvancesAsync(name, epoch, Placed);
        epoch = state.Epoch;
        return state;
    }

    /// <summary>
    /// Moves its end to just ahead of it, lets it finish, and compares it with the sequential run. Returns its result.
    /// </summary>
    public async Task<JsonNode> FinishAsync()
    {
        Child paused = await fleet.Client("pause", name).ExitAsync(0);
        await fleet
            .Client("resume", name, "--until", JustAfter(paused.Json), "--pace", "off", "--out", name)
            .ExitAsync(0);
        return await CheckAsync(fleet.Bench, Arguments ?? Model(fleet.Bench), name);
    }
}
