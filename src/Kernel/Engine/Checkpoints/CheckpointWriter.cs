using Warpline.Execution;
using Warpline.Types;

namespace Warpline.Checkpoints;

/// <summary>Streams a quiescent LP into the sections of a checkpoint.</summary>
internal sealed class CheckpointWriter(LpEngine engine, SectionSink sink)
{
    /// <summary>A section ends once it has this many bytes, so that the buffer stays in the core's cache.</summary>
    public const int SectionBytes = 192 << 10;

    /// <exception cref="UnsaveableException">
    /// A component or a message holds something that cannot be stored.
    /// </exception>
    public void Write(int sectionBytes = SectionBytes)
    {
        engine.Rollback.CompactQueue();
        using var pending = new EventsByTarget(engine.Pending.Queue, engine.Node.Partition.RangesOf(engine.Lp));
        var sections = new SectionWriter(engine, sink, sectionBytes);
        int position = 0;
        foreach (Component component in engine.Components.Members)
        {
            sections.Add(component, pending.At(position));
            position++;
        }

        sections.End();
    }
}
