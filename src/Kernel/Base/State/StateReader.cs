using Warpline.Serialization;
using Warpline.Types;

namespace Warpline.State;

/// <summary>Reads what <see cref="StateWriter"/> wrote, into components that have just been constructed.</summary>
internal sealed class StateReader(GraphReader graphs)
{
    private readonly List<Slot> inGraph = [];
    private readonly List<object?> constants = [];

    /// <summary>Reads a component's state, and returns the further objects that were written with it.</summary>
    /// <exception cref="InvalidDataException">The bytes do not fit the component.</exception>
    public ReadOnlySpan<object?> Read(object component, StateLayout layout, int payloads, ref ByteReader reader)
    {
        inGraph.Clear();
        constants.Clear();
        foreach (Leaf leaf in layout.StoredPlain)
        {
            reader.ReadRaw(leaf.Size).CopyTo(Shape.BytesAt(ref Shape.Data(component), leaf));
        }

        foreach (Leaf leaf in layout.Constants)
        {
            constants.Add(Shape.ReferenceAt(component, leaf.Offset));
        }

        foreach (StoredSlot slot in layout.StoredSlots)
        {
            ReadSlot(ref Shape.ReferenceAt(component, slot.Slot.Offset), slot.Slot, ref reader);
        }

        if (inGraph.Count + payloads == 0)
        {
            return [];
        }

        object?[] roots = graphs.Read(ref reader, new GraphOwner(component, constants));
        if (roots.Length != inGraph.Count + payloads)
        {
            throw new InvalidDataException("A component has other objects than its record says.");
        }

        foreach ((Slot slot, object? value) in inGraph.Zip(roots))
        {
            if (!slot.Declared.IsInstanceOfType(value))
            {
                throw new InvalidDataException(
                    $"The saved value of {layout.Describe(slot.Leaf.Field!)} has the wrong type."
                );
            }

            Shape.ReferenceAt(component, slot.Offset) = value;
        }

        return roots.AsSpan(inGraph.Count);
    }

    private void ReadSlot(ref object? value, Slot slot, ref ByteReader reader)
    {
        switch (reader.Read<SlotTag>())
        {
            case SlotTag.Null:
                value = null;
                break;
            case SlotTag.AsConstructed:
                constants.Add(value);
                break;
            case SlotTag.PlainCollection when value is StateCollection collection:
                collection.ReadPlain(ref reader);
                collection.Extra = reader.Read<long>();
                break;
            case SlotTag.InGraph:
                inGraph.Add(slot);
                break;
            default:
                throw new InvalidDataException("A field is stored as something that the component does not have.");
        }
    }
}
