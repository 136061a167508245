using System.Diagnostics;
using System.Globalization;

namespace Warpline.Benchmarks;

/// <summary>PHOLD as a bare loop over the framework's priority queue: what C# gives with no engine at all.</summary>
internal static class Baseline
{
    public const string Command = "baseline";

    /// <summary>Takes the components, population, lookahead, remote share and end time.</summary>
    public static int Run(string[] workload)
    {
        double[] given = Array.ConvertAll(workload, text => double.Parse(text, CultureInfo.InvariantCulture));
        int components = (int)given[0];
        int population = (int)given[1];
        double lookahead = given[2];
        double remote = given[3];
        double end = given[4];
        RandomStream[] streams = [.. Enumerable.Range(0, components).Select(i => new RandomStream((ulong)i))];
        PriorityQueue<int, double> pending = new(components * population);
        for (int i = 0; i < components * population; i++)
        {
            pending.Enqueue(i / population, lookahead + streams[i / population].Exponential(1 - lookahead));
        }

        var clock = Stopwatch.StartNew();
        long events = 0;
        while (pending.TryPeek(out int holder, out double now) && now < end)
        {
            ref RandomStream stream = ref streams[holder];
            int target = stream.Chance(remote) ? stream.Next(components) : holder;
            pending.DequeueEnqueue(target, now + lookahead + stream.Exponential(1 - lookahead));
            events++;
        }

        Console.WriteLine(
            FormattableString.Invariant($$"""{"events": {{events}}, "seconds": {{clock.Elapsed.TotalSeconds}}}""")
        );
        return 0;
    }
}
