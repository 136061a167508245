using System.Runtime.InteropServices;
using Warpline.Graphs;
using Warpline.Serialization;
using Warpline.Types;

namespace Warpline.State;

/// <summary>
/// How a checkpoint keeps one of a component's references. The numbers are stored, so they must not change.
/// </summary>
internal enum SlotTag : byte
{
    Null = 0,

    /// <summary>It is read-only and refers to a value, so the constructor gives it again.</summary>
    AsConstructed = 1,

    /// <summary>A collection of plain items, whose bytes follow.</summary>
    PlainCollection = 2,

    /// <summary>It is the next root of the component's graph.</summary>
    InGraph = 3,
}

/// <summary>
/// Writes components' state for a checkpoint, field by field, so that the bytes do not depend on where the runtime put
/// the fields. All the objects of one component, its timers' values and its pending payloads among them, are one graph.
/// So an object that several of them share comes back as one.
/// </summary>
internal sealed class StateWriter(ObjectCodec codec)
{
    private readonly ValueTest values = new(codec.Objects);
    private readonly List<object?> roots = [];
    private readonly List<object?> constants = [];

    public GraphWriter Graphs { get; } = codec.NewCheckpointWriter();

    /// <summary>Writes a component's state, and some further objects in the same graph.</summary>
    /// <exception cref="UnsaveableException">
    /// It holds something that cannot be stored. The message names the field.
    /// </exception>
    public void Write(object component, StateLayout layout, IEnumerable<object?> payloads, ByteWriter writer)
    {
        roots.Clear();
        constants.Clear();
        foreach (Leaf leaf in layout.StoredPlain)
        {
            writer.WriteRaw(Shape.BytesAt(ref Shape.Data(component), leaf));
        }

        foreach (Leaf leaf in layout.Constants)
        {
            constants.Add(Shape.ReferenceAt(component, leaf.Offset));
        }

        foreach (StoredSlot slot in layout.StoredSlots)
        {
            WriteSlot(Shape.ReferenceAt(component, slot.Slot.Offset), slot, writer);
        }

        roots.AddRange(payloads);
        if (roots.Count == 0)
        {
            return;
        }

        try
        {
            Graphs.Write(CollectionsMarshal.AsSpan(roots), new GraphOwner(component, constants), writer);
        }
        catch (UnsaveableException error)
        {
            StateProblem problem = StateProblems.InObjects(component, layout, codec.Objects).FirstOrDefault()
                ?? new StateProblem(TypeCatalog.Spell(component.GetType()), error.Message);
            throw new UnsaveableException($"{problem.Path} cannot be stored: {problem.Reason}");
        }
    }

    private void WriteSlot(object? value, StoredSlot slot, ByteWriter writer)
    {
        if (value is null)
        {
            writer.Write(SlotTag.Null);
        }
        else if (slot.IsPlainCollection)
        {
            var collection = (StateCollection)value;
            writer.Write(SlotTag.PlainCollection);
            collection.WritePlain(writer);
            writer.Write(collection.Extra);
        }
        else if (slot.IsAssignedOnce && (slot.Slot.IsImmutable || IsValue(value, slot.Slot)))
        {
            writer.Write(SlotTag.AsConstructed);
            constants.Add(value);
        }
        else
        {
            writer.Write(SlotTag.InGraph);
            roots.Add(value);
        }
    }

    private bool IsValue(object value, Slot slot)
    {
        bool isValue = values.TryDigest(new Child(value, IsFrozen: slot.IsFrozen), out _, out _);
        values.Forget();
        return isValue;
    }
}
