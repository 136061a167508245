using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Graphs;
using Warpline.Types;

namespace Warpline.Serialization;

/// <summary>
/// Reads the graphs of one <see cref="ObjectImage"/>, as <see cref="GraphWriter"/> wrote them. It first makes every
/// object, with no constructor, and then fills in the fields, so cycles need no care and nothing recurses. An object is
/// made only if its type is on the allow-list, and a reference is stored only in a field that can hold it.
/// </summary>
internal sealed class GraphReader(ModelObjects objects, StoredTypes types, ObjectImage image)
{
    private readonly ObjectType?[] admitted = new ObjectType?[image.TypeNames.Length];
    private readonly List<object> nodes = [];
    private readonly List<(object Value, ObjectType Type)> unfilled = [];

    /// <summary>Reads one graph, and returns its roots.</summary>
    /// <exception cref="InvalidDataException">The bytes are damaged, or do not fit the model.</exception>
    public object?[] Read(ref ByteReader reader, GraphOwner owner)
    {
        try
        {
            var table = new ByteReader(reader.ReadSpan<byte>());
            long bytesLeft = reader.Remaining;
            while (!table.AtEnd)
            {
                nodes.Add(ReadNode(ref table, owner, ref bytesLeft));
            }

            object?[] roots = Array.ConvertAll(reader.ReadSpan<int>().ToArray(), NodeAt);
            foreach ((object value, ObjectType type) in unfilled)
            {
                Fill(value, type, ref reader);
            }

            // Later objects are nearer to the leaves, and a key's hash code may depend on a table inside it.
            for (int i = unfilled.Count - 1; i >= 0; i--)
            {
                unfilled[i].Type.Attachment<HashTables>(objects.Catalog).Rehash(unfilled[i].Value);
            }

            return roots;
        }
        catch (Exception error) when (error is not (InvalidDataException or OutOfMemoryException))
        {
            throw new InvalidDataException($"{error.Message.TrimEnd('.')}.", error);
        }
        finally
        {
            nodes.Clear();
            unfilled.Clear();
        }
    }

    private static InvalidDataException MissingAnchor() =>
        new(
            "A static, a parameter or a constant is not as it was when the run began. "
                + "The model must build the same objects every time."
        );

    /// <summary>
    /// Guards against a damaged length, which would otherwise take all memory before the bytes ran out.
    /// </summary>
    private static void Expect(Layout layout, long count, ref long bytesLeft)
    {
        bytesLeft -= count * Math.Min(1, layout.Leaves.Length);
        if (count < 0 || bytesLeft < 0)
        {
            throw new InvalidDataException("A record is shorter than it says.");
        }
    }

    private Type TypeAt(int number) => types.Find(image.TypeNames[number]);

    private ObjectType AdmittedAt(int number, ObjectKind kind)
    {
        if (admitted[number] is not { } type)
        {
            (type, long layout) = types.Admit(TypeAt(number));
            if (layout != image.Layouts[number])
            {
                throw new InvalidDataException(
                    $"{TypeCatalog.Spell(type.Type)} has other fields than when it was stored."
                );
            }

            admitted[number] = type;
        }

        return type.Kind == kind
            ? type
            : throw new InvalidDataException($"{TypeCatalog.Spell(type.Type)} is stored as another kind of object.");
    }

    private object? NodeAt(int number)
    {
        if (number == 0)
        {
            return null;
        }

        // A delegate is made when it is first wanted, since its target may come after it in the table.
        if (nodes[number - 1] is PendingDelegate pending)
        {
            nodes[number - 1] = pending.Create(NodeAt);
        }

        return nodes[number - 1];
    }

    private object ReadNode(ref ByteReader table, GraphOwner owner, ref long bytesLeft)
    {
        switch (table.Read<NodeTag>())
        {
            case NodeTag.String:
                return new string(table.ReadSpan<char>());
            case NodeTag.Object:
                ObjectType type = AdmittedAt(table.Read<int>(), ObjectKind.Fields);
                object made = RuntimeHelpers.GetUninitializedObject(type.Type);
                unfilled.Add((made, type));
                return made;
            case NodeTag.Array:
                return ReadArray(ref table, ref bytesLeft);
            case NodeTag.Type:
                return TypeAt(table.Read<int>());
            case NodeTag.Delegate:
                return ReadDelegate(ref table);
            case NodeTag.StaticInstance:
                ObjectType holder = AdmittedAt(table.Read<int>(), ObjectKind.Fields);
                string name = table.ReadText();
                return Array.Find(holder.StaticInstances, instance => instance.Field.Name == name).Value
                    ?? throw MissingAnchor();
            case NodeTag.ModelAnchor:
                return objects.Anchors.Resolve(table.Read<ulong>()) ?? throw MissingAnchor();
            case NodeTag.ComponentAnchor:
                object constant = owner.Constants?[table.Read<int>()] ?? throw MissingAnchor();
                return objects.AnchorsUnder(constant).Resolve(table.Read<ulong>()) ?? throw MissingAnchor();
            case NodeTag.Owner when owner.Component is not null:
                return owner.Component;
            default:
                throw new InvalidDataException("An object has an unknown tag.");
        }
    }

    private Array ReadArray(ref ByteReader table, ref long bytesLeft)
    {
        ObjectType type = AdmittedAt(table.Read<int>(), ObjectKind.Array);
        int[] lengths = new int[type.Type.GetArrayRank()];
        int[] lowerBounds = new int[lengths.Length];
        long count = 1;
        for (int dimension = 0; dimension < lengths.Length; dimension++)
        {
            lengths[dimension] = table.Read<int>();
            lowerBounds[dimension] = table.Read<int>();
            count = checked(count * lengths[dimension]);
        }

        Expect(type.Layout, count, ref bytesLeft);
        Array array = type.Type.IsSZArray
            ? Array.CreateInstanceFromArrayType(type.Type, lengths[0])
            : Array.CreateInstanceFromArrayType(type.Type, lengths, lowerBounds);
        unfilled.Add((array, type));
        return array;
    }

    private PendingDelegate ReadDelegate(ref ByteReader table)
    {
        var pending = new PendingDelegate(AdmittedAt(table.Read<int>(), ObjectKind.Delegate).Type);
        for (int left = table.Read<int>(); left > 0; left--)
        {
            int target = table.Read<int>();
            Type declaring = TypeAt(table.Read<int>());
            string name = table.ReadText();
            Type[] arguments = Array.ConvertAll(table.ReadSpan<int>().ToArray(), TypeAt);
            pending.Calls.Add((target, types.FindMethod(declaring, name, arguments)));
        }

        return pending;
    }

    private void Fill(object value, ObjectType type, ref ByteReader reader)
    {
        Layout layout = type.Layout;
        if (value is not Array array)
        {
            FillLeaves(ref Shape.Data(value), layout, ref reader);
            foreach (FieldInfo cache in type.Attachment<LocalCaches>(objects.Catalog).Fields)
            {
                cache.SetValue(value, null);
            }
        }
        else if (layout.IsDense)
        {
            ReadOnlySpan<byte> bytes = reader.ReadRaw((long)array.Length * layout.Size);
            bytes.CopyTo(MemoryMarshal.CreateSpan(ref MemoryMarshal.GetArrayDataReference(array), bytes.Length));
        }
        else
        {
            for (int i = 0; i < array.Length; i++)
            {
                FillLeaves(ref Shape.ElementAt(array, i, layout.Size), layout, ref reader);
            }
        }
    }

    private void FillLeaves(ref byte data, Layout layout, ref ByteReader reader)
    {
        foreach (Leaf leaf in layout.Plain)
        {
            reader.ReadRaw(leaf.Size).CopyTo(Shape.BytesAt(ref data, leaf));
        }

        foreach (Slot slot in layout.References)
        {
            object? value = NodeAt(reader.Read<int>());
            if (value is not null && !slot.Declared.IsInstanceOfType(value))
            {
                throw new InvalidDataException(
                    $"A {TypeCatalog.Spell(value.GetType())} is stored where a "
                        + $"{TypeCatalog.Spell(slot.Declared)} belongs."
                );
            }

            Shape.ReferenceAt(ref data, slot.Offset) = value;
        }
    }

    private sealed record LocalCaches(FieldInfo[] Fields) : ITypeAttachment<LocalCaches>
    {
        public static LocalCaches For(ObjectType type, TypeCatalog catalog) =>
            new([
                .. type.Layout.Leaves.Select(leaf => leaf.Field).Where(PlatformTypes.IsLocalCache).OfType<FieldInfo>(),
            ]);
    }

    private sealed class PendingDelegate(Type type)
    {
        private bool isBeingMade;

        public List<(int Target, MethodInfo Method)> Calls { get; } = [];

        public Delegate Create(Func<int, object?> nodeAt)
        {
            RuntimeHelpers.EnsureSufficientExecutionStack();
            if (isBeingMade || Calls.Count == 0)
            {
                throw new InvalidDataException("A delegate has no method, or is its own target.");
            }

            isBeingMade = true;
            return Delegate.Combine([
                .. Calls.Select(call => Delegate.CreateDelegate(type, nodeAt(call.Target), call.Method)),
            ])!;
        }
    }
}
