using System.Runtime.InteropServices;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Plans;
using Warpline.Randomness;
using Warpline.Serialization;

namespace Warpline.Checkpoints;

/// <summary>
/// A few megabytes of a checkpoint: some components from <paramref name="First"/> to <paramref name="Last"/>, each with
/// its statistics, its state and the events pending for it. Nothing in it depends on LPs, nodes or the protocol.
/// </summary>
internal sealed record CheckpointPart(int First, int Last, byte[] Bytes)
{
    public const int TargetBytes = 4 << 20;

    /// <summary>
    /// Changes if the model's groups, ports, statistics or saved fields do, so that a checkpoint no longer fits.
    /// </summary>
    public static string SignatureOf(ModelPlan plan) =>
        plan
            .Groups.Aggregate(0UL, (digest, group) =>
                Hash.Mix(
                    digest
                        + Hash.Text(
                            $"{group.Name} {group.Count} {group.Layout.Signature} "
                                + $"{string.Join(' ', group.Declared.Handlers.Concat(group.Declared.Outports).Select(port => port.Name))} "
                                + $"{string.Join(' ', group.Declared.Statistics)}"
                        )
                )
            )
            .ToString("x16", null);

    /// <summary>Copies a quiescent LP.</summary>
    public static unsafe List<CheckpointPart> Capture(LpEngine engine, int targetBytes = TargetBytes)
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

                return ++count < targets.Length;
            }
        );
        Array.Sort(targets, pending);

        List<CheckpointPart> parts = [];
        var writer = new ByteWriter();
        int next = 0;
        int first = -1;
        int last = -1;
        foreach (Component component in engine.Components.Members)
        {
            if (writer.Length == 0)
            {
                first = component.Id;
            }

            int start = next;
            while (next < targets.Length && targets[next] == component.Id)
            {
                next++;
            }

            writer.Write(last = component.Id);
            int block = writer.BeginBlock();
            Write(engine, component, pending.AsSpan(start..next), writer);
            writer.EndBlock(block);
            if (writer.Length < targetBytes)
            {
                continue;
            }

            parts.Add(new CheckpointPart(first, last, writer.ToArray()));
            writer.Length = 0;
        }

        if (writer.Length > 0)
        {
            parts.Add(new CheckpointPart(first, last, writer.ToArray()));
        }

        return parts;
    }

    /// <summary>Joins small parts, so that thousands of LPs do not make thousands of writes.</summary>
    public static IEnumerable<CheckpointPart> Coalesce(IEnumerable<CheckpointPart> parts)
    {
        List<CheckpointPart> small = [];
        int bytes = 0;
        foreach (CheckpointPart part in parts)
        {
            if (part.Bytes.Length >= TargetBytes / 2)
            {
                yield return part;
                continue;
            }

            small.Add(part);
            if ((bytes += part.Bytes.Length) >= TargetBytes)
            {
                yield return Join();
            }
        }

        if (small.Count > 0)
        {
            yield return Join();
        }

        CheckpointPart Join()
        {
            var writer = new ByteWriter(bytes);
            foreach (CheckpointPart part in small)
            {
                writer.WriteRaw(part.Bytes);
            }

            var joined = new CheckpointPart(
                small.Min(part => part.First),
                small.Max(part => part.Last),
                writer.ToArray()
            );
            small = [];
            bytes = 0;
            return joined;
        }
    }

    /// <summary>Restores those of the part's components that an LP hosts, and returns how many they were.</summary>
    public int Restore(LpEngine engine)
    {
        int restored = 0;
        for (var reader = new ByteReader(Bytes); !reader.AtEnd; )
        {
            int id = reader.Read<int>();
            var block = new ByteReader(reader.ReadSpan<byte>());
            if (!engine.Context.Owners.IsLocal(id))
            {
                continue;
            }

            Read(engine, engine.Components.MemberAt(id), ref block);
            restored++;
        }

        return restored;
    }

    private static unsafe void Write(
        LpEngine engine,
        Component component,
        ReadOnlySpan<nint> pending,
        ByteWriter writer
    )
    {
        writer.WriteRaw(MemoryMarshal.AsBytes(engine.Components.CellsOf(component)));
        component.Group.Layout.Write(component, writer, engine.Plan.Codec);
        writer.Write(pending.Length);
        List<object>? boxes = null;
        foreach (nint slot in pending)
        {
            Event e = *(Event*)slot;
            if (engine.Pending.Boxes[e] is { } box)
            {
                (boxes ??= []).Add(box);
            }

            if (e.IsBoxed)
            {
                e.Payload.C = 0;
            }

            e.ProtocolTag = 0;
            writer.Write(e);
        }

        if (boxes is not null)
        {
            writer.WriteSpan<byte>(engine.Plan.Codec.Write([.. boxes]));
        }
    }

    private static void Read(LpEngine engine, Component component, ref ByteReader reader)
    {
        Span<byte> cells = MemoryMarshal.AsBytes(engine.Components.CellsOf(component));
        reader.ReadRaw(cells.Length).CopyTo(cells);
        component.Group.Layout.Read(component, ref reader, engine.Plan.Codec);
        ReadOnlySpan<Event> pending = reader.ReadSpan<Event>();
        object?[] boxes = reader.AtEnd ? [] : engine.Plan.Codec.Read(reader.ReadSpan<byte>());
        int next = 0;
        foreach (ref readonly Event e in pending)
        {
            engine.Pending.Add(e, e.IsBoxed && !e.IsAnti ? boxes[next++] : null);
        }
    }
}
