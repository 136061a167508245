using static Warpline.Benchmarks.Setup;

namespace Warpline.Benchmarks;

/// <summary>What lookback gains, on large models and in the experiments of Chen (2003).</summary>
internal static class LookbackSuites
{
    /// <summary>An event then takes about 3 µs, which is 1,500 cycles of the thesis's 500 MHz processors.</summary>
    private const int ThesisWork = 3000;

    public static IEnumerable<Contest> Lookback()
    {
        string echo = $"{Quote(Built("tools/Shapes", "Warpline.Shapes.dll"))}:echo";
        string[] lookback = ["lb-gvt", "lb-eit", "hybrid"];
        yield return Of("cqn, 256 tandems", "cqn tandems=256 --until 12000", ["timewarp", .. lookback, "null-message"]);
        yield return Of("cqn, 2048 tandems", "cqn tandems=2048 --until 500", ["timewarp", .. lookback, "null-message"]);
        yield return Of(
            "pcs, 4096 cells",
            "pcs width=64 height=64 --until 12000",
            ["timewarp", .. lookback, "lb-gvt direct=off"]
        );
        yield return Of("echo", echo, lookback);

        // These would take minutes over the whole run.
        string start = $"{echo} --until 15000";
        string[] others = ["timewarp", "bsp", "mixed", "window", "null-message", "lb-gvt lookback=off"];
        yield return new Contest("lookback, the start of echo", [Sequential(start), .. Ways(start, others)]);
    }

    public static IEnumerable<Contest> OutOfTurn()
    {
        string[] ways = ["timewarp pipeline=on", "timewarp aggregate=on"];
        yield return new Contest("out of turn, cqn", Beside("timewarp", "cqn tandems=256 --until 10000", ways));
        yield return new Contest("out of turn, pcs", Beside("timewarp", "pcs width=64 height=64 --until 10000", ways));
        string line = $"{Quote(Built("tools/Shapes", "Warpline.Shapes.dll"))}:line --until 10000";
        yield return new Contest("out of turn, line", Beside("timewarp", line, ways));
    }

    /// <summary>The comparisons by the numbers of their figures. The thesis's LA-EIT is null-message here.</summary>
    public static IEnumerable<Contest> Thesis()
    {
        // In cqn and udp about every second event does the work.
        string halfWork = $"work={2 * ThesisWork}";
        (int, int, int)[] networks = [(4, 8, 16), (64, 8, 16), (4, 64, 16), (64, 8, 128)];
        foreach ((int packets, int servers, int tandems) in networks)
        {
            int until = 600_000 / (servers * tandems);
            string cqn = $"cqn packets={packets} servers={servers} tandems={tandems} {halfWork} --until {until}";
            yield return new Contest(
                $"figures 6.4 and 7.1: cqn ({packets}, {servers} × {tandems})",
                [Sequential(cqn), .. Ways(cqn, ["lb-gvt", "lb-eit", "hybrid", "null-message"])]
            );
        }

        // This one compares the servers' own work, so it adds none.
        foreach (int capacity in new[] { 4, 64 })
        {
            string cqn = $"cqn packets={capacity} capacity={capacity} arrival-mean=1 tandems=64 --until 8000";
            Contender Evaluating(string when) =>
                Parallel("lb-gvt", $"{cqn} evaluation={when}") with
                {
                    Name = when,
                    Workload = cqn,
                };
            yield return new Contest(
                $"figure 6.5: cqn, capacity {capacity}",
                [Evaluating("lazy") with { IsReference = true }, Evaluating("eager")]
            );
        }

        string ring = $"udp {halfWork} --until 1.2";
        yield return new Contest(
            "figure 7.5: udp (6, 12)",
            [Sequential(ring), .. Ways(ring, ["hybrid", "null-message"])]
        );
        foreach (int channels in new[] { 4, 16 })
        {
            string pcs = $"pcs channels={channels} work={ThesisWork} --until 7000";
            yield return new Contest(
                $"figures 8.5 and 8.6: pcs, {channels} channels",
                [Sequential(pcs), .. Ways(pcs, ["lb-gvt direct=off", "lb-gvt direct=on", "lb-gvt lookback=off"])]
            );
        }

        foreach ((string figure, int residence) in new[] { ("8.7", 450), ("8.8", 50) })
        {
            string[] switches = ["direct=on", "absolute=on", "direct=on absolute=on", "lookback=on"];
            string pcs = $"pcs moves=random residence-mean={residence} work={ThesisWork} --until 7000";
            yield return new Contest(
                $"figure {figure}: pcs, residence {residence}",
                Beside("timewarp", pcs, switches.Select(tune => $"timewarp {tune}"))
            );
        }
    }

    private static Contest Of(string title, string model, string[] ways) =>
        new($"lookback, {title}", [Sequential(model), Doubled(model), .. Ways(model, ways), Run("auto", model, "")]);

    private static Contender[] Beside(string reference, string model, IEnumerable<string> ways) =>
        [Parallel(reference, model) with { IsReference = true }, .. Ways(model, ways)];

    /// <summary>Each way is a protocol, and then any settings.</summary>
    private static IEnumerable<Contender> Ways(string model, IEnumerable<string> ways) =>
        ways.Select(way => way.Split(' ', 2))
            .Select(words => Parallel(words[0], model, words.ElementAtOrDefault(1) ?? ""));
}
