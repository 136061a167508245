using System.Runtime.InteropServices;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Serialization;
using Warpline.State;
using Warpline.Types;

namespace Warpline.Checkpoints;

/// <summary>
/// Copies a quiescent LP into the parts of a checkpoint. <see cref="CheckpointPart"/> describes their bytes.
/// </summary>
internal sealed unsafe class CheckpointWriter(LpEngine engine)
{
    private readonly StateWriter state = new(engine.Plan.Codec);
    private readonly ByteWriter records = new();
    private readonly List<int> ids = [];
    private readonly List<object?> boxes = [];

    /// <exception cref="UnsaveableException">
    /// A component or a message holds something that cannot be stored.
    /// </exception>
    public List<CheckpointPart> Capture(int targetBytes)
    {
        (int[] targets, nint[] pending) = PendingByTarget();
        List<CheckpointPart> parts = [];
        int next = 0;
        foreach (Component component in engine.Components.Members)
        {
            int first = next;
            while (next < targets.Length && targets[next] == component.Id)
            {
                next++;
            }

            Write(component, pending.AsSpan(first..next));
            if (records.Length >= targetBytes)
            {
                parts.Add(TakePart());
            }
        }

        if (ids.Count > 0)
        {
            parts.Add(TakePart());
        }

        return parts;
    }

    /// <summary>The addresses of the pending events, in order of their targets.</summary>
    private (int[] Targets, nint[] Events) PendingByTarget()
    {
        engine.Rollback.CompactQueue();
        int[] targets = new int[engine.Pending.Queue.Count];
        nint[] pending = new nint[targets.Length];
        int count = 0;
        engine.Pending.Queue.Visit(
            (in e) =>
            {
                // The queue's memory is pinned, and nothing is pushed or popped before the copy ends.
                fixed (Event* slot = &e)
                {
                    targets[count] = e.Target;
                    pending[count] = (nint)slot;
                }

                count++;
                return count < targets.Length;
            }
        );
        Array.Sort(targets, pending);
        return (targets, pending);
    }

    private void Write(Component component, ReadOnlySpan<nint> pending)
    {
        ids.Add(component.Id);
        int block = records.BeginBlock();
        records.WriteRaw(MemoryMarshal.AsBytes(engine.Components.CellsOf(component)));
        records.Write(pending.Length);
        boxes.Clear();
        foreach (nint slot in pending)
        {
            Event e = *(Event*)slot;
            records.Write(e.ForStorage());
            if (engine.Pending.Boxes[e] is { } box)
            {
                boxes.Add(box);
            }
        }

        state.Write(component, component.Group.Layout, boxes, records);
        records.EndBlock(block);
    }

    private CheckpointPart TakePart()
    {
        byte[] image = state.Graphs.TakeImage(records).ToBytes();
        var part = new ByteWriter(image.Length + ((ids.Count + 3) * sizeof(int)));
        part.Write(CheckpointPart.Format2);
        part.WriteSpan<int>(CollectionsMarshal.AsSpan(ids));
        part.WriteSpan<byte>(image);
        var taken = new CheckpointPart(ids[0], ids[^1], part.ToArray());
        records.Length = 0;
        ids.Clear();
        return taken;
    }
}
