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
/// Streams components of a quiescent LP into sections, through one buffer. <see cref="CheckpointPart"/> describes their
/// bytes.
/// </summary>
internal sealed unsafe class SectionWriter(LpEngine engine, SectionSink sink, int sectionBytes)
{
    /// <summary>
    /// A section ends where so many ids are skipped. A node that hosts only those will then not have to read it.
    /// </summary>
    public const int WideGap = 1024;

    private readonly StateWriter state = new(engine.Plan.Codec);
    private readonly ByteWriter section = new();
    private readonly List<int> ids = [];
    private readonly List<object?> boxes = [];

    /// <summary>Where the components' blocks begin in the section.</summary>
    private int blocks;

    /// <summary>Adds a component with the addresses of its events. Components must come in order of id.</summary>
    /// <exception cref="UnsaveableException">It or a message holds something that cannot be stored.</exception>
    public void Add(Component component, ReadOnlySpan<nint> pending)
    {
        if (ids.Count > 0 && component.Id - ids[^1] > WideGap)
        {
            End();
        }

        if (ids.Count == 0)
        {
            section.Length = 0;
            section.Write(CheckpointPart.Format2);
            blocks = section.BeginBlock();
        }

        Write(component, pending);
        if (section.Length >= sectionBytes)
        {
            End();
        }
    }

    /// <summary>Ends the section, if one has begun.</summary>
    public void End()
    {
        if (ids.Count == 0)
        {
            return;
        }

        section.EndBlock(blocks);
        section.WriteSpan<int>(CollectionsMarshal.AsSpan(ids));
        section.WriteSpan<byte>(state.Graphs.TakeImage(records: []).ToBytes());
        sink(ids[0], ids[^1], section.Written);
        ids.Clear();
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
}
