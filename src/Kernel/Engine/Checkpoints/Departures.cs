using Warpline.Execution;
using Warpline.Types;

namespace Warpline.Checkpoints;

/// <summary>
/// Writes the components that a new placement takes out of a process, as a checkpoint would. Their new LPs read them
/// with <see cref="CheckpointReader"/>. The LP that has them is left as it is, so it can go on if the move is given up.
/// </summary>
/// <param name="owners">Each component's LP in the new placement.</param>
/// <param name="staying">The LPs of that placement that are in this process.</param>
/// <param name="sinkOf">Takes the sections for one of the others.</param>
internal sealed class Departures(ushort[] owners, Range staying, Func<int, SectionSink> sinkOf)
{
    /// <summary>Writes what leaves a quiescent LP. Returns the time of those components' last event.</summary>
    /// <exception cref="UnsaveableException">
    /// A component or a message holds something that cannot be stored.
    /// </exception>
    public double Write(LpEngine engine, int sectionBytes = CheckpointWriter.SectionBytes)
    {
        engine.Node.SharedState.Verify();
        List<(int First, int Count)> ranges = RangesThatLeave(engine);
        if (ranges.Count == 0)
        {
            return 0;
        }

        engine.Rollback.CompactQueue();
        using var pending = new EventsByTarget(engine.Pending.Queue, ranges);
        Dictionary<int, SectionWriter> writers = [];
        double lastTime = 0;
        int position = 0;
        foreach ((int first, int count) in ranges)
        {
            if (!writers.TryGetValue(owners[first], out SectionWriter? writer))
            {
                writer = new SectionWriter(engine, sinkOf(owners[first]), sectionBytes);
                writers[owners[first]] = writer;
            }

            for (int id = first; id < first + count; id++)
            {
                Component component = engine.Components.MemberAt(id);
                writer.Add(component, pending.At(position));
                lastTime = Math.Max(lastTime, component.LastTime);
                position++;
            }
        }

        foreach (SectionWriter writer in writers.Values)
        {
            writer.End();
        }

        return lastTime;
    }

    /// <summary>Each range goes to one LP.</summary>
    private List<(int First, int Count)> RangesThatLeave(LpEngine engine)
    {
        List<(int First, int Count)> ranges = [];
        foreach ((int first, int count) in engine.Node.Partition.RangesOf(engine.Lp))
        {
            for (int id = first; id < first + count; )
            {
                ReadOnlySpan<ushort> rest = owners.AsSpan(id..(first + count));
                int other = rest.IndexOfAnyExcept(rest[0]);
                int length = other < 0 ? rest.Length : other;
                if (rest[0] < staying.Start.Value || rest[0] >= staying.End.Value)
                {
                    ranges.Add((id, length));
                }

                id += length;
            }
        }

        return ranges;
    }
}
