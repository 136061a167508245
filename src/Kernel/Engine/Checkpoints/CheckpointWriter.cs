using System.Runtime.InteropServices;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Serialization;
using Warpline.State;
using Warpline.Types;

namespace Warpline.Checkpoints;

/// <summary>
/// Takes a section that holds components from one id to another. The bytes are valid only in the call.
/// </summary>
internal delegate void SectionSink(int first, int last, ReadOnlySpan<byte> bytes);

/// <summary>
/// Streams a quiescent LP into the sections of a checkpoint, through one buffer. <see cref="CheckpointPart"/> describes
/// their bytes.
/// </summary>
internal sealed unsafe class CheckpointWriter(LpEngine engine, SectionSink sink)
{
    /// <summary>A section ends once it has this many bytes, so that the buffer stays in the core's cache.</summary>
    public const int SectionBytes = 192 << 10;

    private readonly StateWriter state = new(engine.Plan.Codec);
    private readonly ByteWriter section = new();
    private readonly List<int> ids = [];
    private readonly List<object?> boxes = [];

    /// <summary>Where the components' blocks begin in the section.</summary>
    private int blocks;

    /// <exception cref="UnsaveableException">
    /// A component or a message holds something that cannot be stored.
    /// </exception>
    public void Write(int sectionBytes = SectionBytes)
    {
        engine.Rollback.CompactQueue();
        using var pending = new EventsByTarget(
            engine.Pending.Queue,
            engine.Node.Partition.RangesOf(engine.Context.Owners.Lp)
        );
        int position = 0;
        foreach (Component component in engine.Components.Members)
        {
            if (ids.Count == 0)
            {
                BeginSection();
            }

            Write(component, pending.At(position));
            position++;
            if (section.Length >= sectionBytes)
            {
                EndSection();
            }
        }

        if (ids.Count > 0)
        {
            EndSection();
        }
    }

    private void BeginSection()
    {
        section.Length = 0;
        section.Write(CheckpointPart.Format2);
        blocks = section.BeginBlock();
    }

    private void Write(Component component, ReadOnlySpan<nint> pending)
    {
        ids.Add(component.Id);
        int block = section.BeginBlock();
        section.WriteRaw(MemoryMarshal.AsBytes(engine.Components.CellsOf(component)));
        section.Write(pending.Length);
        boxes.Clear();
        foreach (nint slot in pending)
        {
            Event e = *(Event*)slot;
            section.Write(e.ForStorage());
            if (engine.Pending.Boxes[e] is { } box)
            {
                boxes.Add(box);
            }
        }

        state.Write(component, component.Group.Layout, boxes, section);
        section.EndBlock(block);
    }

    private void EndSection()
    {
        section.EndBlock(blocks);
        section.WriteSpan<int>(CollectionsMarshal.AsSpan(ids));
        section.WriteSpan<byte>(state.Graphs.TakeImage(records: []).ToBytes());
        sink(ids[0], ids[^1], section.Written);
        ids.Clear();
    }
}
