using System.Runtime.InteropServices;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Plans;
using Warpline.Serialization;
using Warpline.State;

namespace Warpline.Checkpoints;

/// <summary>Restores one LP's components from the parts of a checkpoint, of any format.</summary>
internal sealed class CheckpointReader(LpEngine engine)
{
    /// <summary>Null unless the checkpoint is another run's.</summary>
    public Inheritance? Inheritance { get; init; }

    /// <summary>Restores those of a part's components that the LP hosts, and returns how many they were.</summary>
    public int Restore(ReadOnlySpan<byte> part)
    {
        int restored = 0;
        var reader = new ByteReader(part);
        while (!reader.AtEnd)
        {
            int markOrId = reader.Read<int>();
            restored +=
                markOrId == CheckpointPart.Format2
                    ? RestoreSection(reader.ReadSpan<byte>(), reader.ReadSpan<int>(), reader.ReadSpan<byte>())
                    : RestoreFormat1(markOrId, reader.ReadSpan<byte>());
        }

        return restored;
    }

    private static bool HasBox(in Event e) => e.IsBoxed && !e.IsAnti;

    private int RestoreSection(ReadOnlySpan<byte> blocks, ReadOnlySpan<int> ids, ReadOnlySpan<byte> types)
    {
        int own = 0;
        foreach (int id in ids)
        {
            own += engine.Context.Owners.IsLocal(id) ? 1 : 0;
        }

        if (own == 0)
        {
            return 0;
        }

        var state = new StateReader(engine.Plan.Codec.NewReader(ObjectImage.FromBytes(types)));
        var records = new ByteReader(blocks);
        foreach (int id in ids)
        {
            var block = new ByteReader(records.ReadSpan<byte>());
            if (engine.Context.Owners.IsLocal(id))
            {
                Restore(engine.Components.MemberAt(id), state, ref block);
            }
        }

        return own;
    }

    private void Restore(Component component, StateReader state, ref ByteReader block)
    {
        ReadStatistics(component, ref block);
        ReadOnlySpan<Event> pending = block.ReadSpan<Event>();
        int boxed = 0;
        foreach (ref readonly Event e in pending)
        {
            boxed += HasBox(e) ? 1 : 0;
        }

        Processes.Resource[] constructed = Inheritance is null ? [] : Inheritance.ResourcesOf(component);
        ReadOnlySpan<object?> boxes = state.Read(component, component.Group.Layout, boxed, ref block);
        engine.Components.BindCollections(component);
        int next = 0;
        foreach (ref readonly Event e in pending)
        {
            engine.Pending.Add(e, HasBox(e) ? boxes[next++] : null);
        }

        Inheritance?.ApplyTo(engine, component, constructed);
    }

    private int RestoreFormat1(int id, ReadOnlySpan<byte> bytes)
    {
        if (!engine.Context.Owners.IsLocal(id))
        {
            return 0;
        }

        Component component = engine.Components.MemberAt(id);
        Format1Model format = engine.Plan.Format1;
        var block = new ByteReader(bytes);
        ReadStatistics(component, ref block);
        format.LayoutOf(component.Group).Read(component, ref block, format.Codec);
        engine.Components.BindCollections(component);
        ReadOnlySpan<Event> pending = block.ReadSpan<Event>();
        object?[] boxes = block.AtEnd ? [] : format.Codec.Read(block.ReadSpan<byte>());
        int next = 0;
        foreach (ref readonly Event e in pending)
        {
            if (HasBox(e))
            {
                AddFormat1(component, e, boxes[next++]!);
            }
            else
            {
                engine.Pending.Add(e, null);
            }
        }

        Inheritance?.ApplyTo(engine, component, constructed: []);
        return 1;
    }

    /// <summary>Format 1 did not say whether a payload can change, or how large it is, so it is packed again.</summary>
    private void AddFormat1(Component component, Event e, object value)
    {
        PayloadPacker packer = engine.Context.Packer;
        bool isStruct = component.Group.Declared.Handlers[e.Port].Payload.IsValueType;
        bool isInState = e.IsTimer && component.Group.Declared.TimerFields.ContainsKey(e.Port);
        Payload payload = isInState
            ? packer.PackTimer(value, isStruct, out object box)
            : packer.PackMessage(value, isStruct, out box);
        engine.Pending.Add(e with { Payload = payload }, box);
    }

    private void ReadStatistics(Component component, ref ByteReader block)
    {
        Span<byte> cells = MemoryMarshal.AsBytes(engine.Components.CellsOf(component));
        block.ReadRaw(cells.Length).CopyTo(cells);
    }
}
