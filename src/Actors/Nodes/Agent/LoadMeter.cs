using System.Diagnostics;
using System.Runtime.CompilerServices;
using Warpline.LpActors;
using Warpline.Messaging;
using Warpline.Placement;

namespace Warpline.Nodes;

/// <summary>Measures what a node's components cost, and how fast the node is.</summary>
internal static class LoadMeter
{
    private const int DrawsBetweenLooks = 10_000;

    /// <summary>Long enough to span several of the operating system's time slices, and a container's quota.</summary>
    private static readonly TimeSpan ProbeTime = TimeSpan.FromMilliseconds(100);

    /// <param name="lps">The node's LPs.</param>
    /// <param name="components">The size of the whole model.</param>
    /// <param name="hasPeers">Whether there are other nodes to compare its speed with.</param>
    public static async Task<Captured> MeasureAsync(LpHandle[] lps, int components, bool hasPeers)
    {
        double[] loads = LoadMap.Empty(components);

        // One LP at a time, since they all add to the same array.
        foreach (LpHandle lp in lps)
        {
            await lp.AskAsync(process =>
                LoadMap.Add(
                    loads,
                    components,
                    process.Engine.Components.Members,
                    process.Engine.Counters.Processed,
                    lp.Load.BusySeconds
                )
            );
        }

        double[] speeds = hasPeers
            ? await lps[..Math.Min(lps.Length, Environment.ProcessorCount)].AskAllAsync(_ => Probe())
            : [1];
        return new Captured([], loads) { Speed = speeds.Average() };
    }

    /// <summary>
    /// How much this thread computes in a second of real time, so a core that it must share counts as slow. The method
    /// is optimised at once, so that every node times the same code.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Probe()
    {
        long began = Stopwatch.GetTimestamp();
        var random = new RandomStream(0);
        long odd = 0;
        while (Stopwatch.GetElapsedTime(began) < ProbeTime)
        {
            // Counting the odd draws keeps the compiler from leaving any out.
            for (int i = 0; i < DrawsBetweenLooks; i++)
            {
                odd += (long)(random.NextBits() & 1);
            }
        }

        return odd / Stopwatch.GetElapsedTime(began).TotalSeconds;
    }
}
