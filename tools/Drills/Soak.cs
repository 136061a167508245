using System.Text.Json.Nodes;
using Warpline.Drills.Rig;

namespace Warpline.Drills;

/// <summary>
/// Shows that a cluster does not wear out. One run goes through many faults, and then the same nodes take many short
/// runs of uploaded code. What the nodes and the store hold must end near where it stood early on.
/// </summary>
internal sealed class Soak(Bench bench, int seed, Action<string> say)
{
    private const double MostGrowth = 1.5;

    /// <summary>
    /// The plateau is the most in the first of so many stretches of the faults. An end is the most in the last.
    /// </summary>
    private const int Stretches = 4;

    private const int Seeds = 3;

    /// <summary>
    /// A collection during the faults may find a node with the whole model, a checkpoint of it and a move of it. A long
    /// soak's early samples catch such a moment. A short one has only two, which may both miss it.
    /// </summary>
    private const long WorkingBytes = 3 * Depot.StateBytes;

    private static readonly string[] Model = [$"{typeof(Depot).Assembly.Location}:depot"];

    public int Lps { get; init; } = 3;

    /// <summary>More options for every node.</summary>
    public string[] Options { get; init; } = [];

    public async Task RunAsync(int faults, int runs)
    {
        Network network = bench.Own(new Network());
        Host storeHost = await network.AddAsync();
        Postgres server = await bench.Own(new Postgres { Host = storeHost, Address = storeHost.Address }).CreateAsync();
        using var fleet = new Fleet(bench, server.Url, network) { Lps = Lps, Options = Options };
        List<Footprint> duringFaults = await FaultsAsync(fleet, server, faults);
        List<Footprint> duringRuns = await ShortRunsAsync(fleet, server, runs);
        Footprint plateau = Footprint.Most(duringFaults.Take(StretchOf(duringFaults)));
        say($"Early plateau:    {plateau}");
        Footprint afterFaults = Footprint.Most(duringFaults.TakeLast(StretchOf(duringFaults)));
        say($"After the faults: {afterFaults}");
        Footprint afterRuns = Footprint.Most(duringRuns.TakeLast(StretchOf(duringRuns)));
        say($"After the runs:   {afterRuns}");
        long workingHeap = duringFaults.Min(sample => sample.HeapBytes) + WorkingBytes;
        Footprint atWork = plateau with { HeapBytes = Math.Max(plateau.HeapBytes, workingHeap) };
        string[] grown = [.. afterFaults.Above(atWork, MostGrowth).Union(afterRuns.Above(plateau, MostGrowth))];
        if (grown.Length > 0)
        {
            throw new DrillException(
                $"These grew to over {MostGrowth} times their plateau: {string.Join(", ", grown)}."
            );
        }
    }

    private static int StretchOf(List<Footprint> samples) => Math.Max(2, samples.Count / Stretches);

    private async Task<List<Footprint>> FaultsAsync(Fleet fleet, Postgres server, int faults)
    {
        Node witness = await fleet.StartAsync();
        List<Footprint> samples = [];
        var chaos = new Chaos(fleet, seed, say)
        {
            Run = new Endurance(fleet, "soak")
            {
                Arguments = Model,
                Until = "1e9",
                CheckpointEvery = "2s",
            },
            Server = server,
            Witness = witness,
            Recovered = async _ =>
            {
                samples.Add(await Footprint.OfAsync(fleet, witness, server));
                say($"   {samples[^1]}");
            },
        };
        JsonNode result = await chaos.RunAsync(faults);
        say(Answers.Describe(result));
        return samples;
    }

    private async Task<List<Footprint>> ShortRunsAsync(Fleet fleet, Postgres server, int runs)
    {
        Node[] nodes = await fleet.GrowAsync(3);
        List<JsonNode> answers = [];
        for (int number = 0; number < Seeds; number++)
        {
            answers.Add(await bench.JsonAsync([.. ShortRun(number), "--protocol", "sequential"]));
        }

        List<Footprint> samples = [];
        for (int number = 0; number < runs; number++)
        {
            Child run = await fleet.Client(ShortRun(number)).ExitAsync(0);
            Answers.Compare(answers[number % Seeds], run.Json);
            samples.Add(
                Footprint.Most(await Task.WhenAll(nodes.Select(node => Footprint.OfAsync(fleet, node, server))))
            );
            say($"Run {number + 1}: {samples[^1]}");
        }

        return samples;

        static string[] ShortRun(int number) => ["run", .. Model, "--until", "50", "--seed", $"{1 + (number % Seeds)}"];
    }
}
