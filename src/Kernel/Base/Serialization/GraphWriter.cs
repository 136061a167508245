using System.Reflection;
using System.Runtime.InteropServices;
using Warpline.Graphs;
using Warpline.Types;

namespace Warpline.Serialization;

/// <summary>
/// Writes graphs of objects as flat records, for an <see cref="ObjectImage"/>. A graph is a table that says how to make
/// each object, then its roots, then every object's fields, with numbers in place of references. It checks all that
/// <see cref="GraphReader"/> will check, so what it writes can be read.
/// </summary>
/// <param name="objects">The model's types and anchors.</param>
/// <param name="types">Their names.</param>
/// <param name="distrustsAnchors">
/// Whether a static or a parameter that has changed is written out, and not named. A checkpoint needs that, since a new
/// process would have the unchanged one.
/// </param>
internal sealed class GraphWriter(ModelObjects objects, StoredTypes types, bool distrustsAnchors)
{
    private readonly Dictionary<Type, int> typeNumbers = [];
    private readonly List<string> typeNames = [];
    private readonly List<long> layouts = [];
    private readonly Dictionary<int, bool> changedRoots = [];
    private readonly ObjectSet nodes = new();
    private readonly ByteWriter fields = new();
    private GraphOwner owner;

    /// <exception cref="UnsaveableException">Something in the graph cannot be stored.</exception>
    public void Write(ReadOnlySpan<object?> roots, GraphOwner graphOwner, ByteWriter output)
    {
        owner = graphOwner;
        fields.Length = 0;
        try
        {
            fields.Write(roots.Length);
            foreach (object? root in roots)
            {
                fields.Write(NumberOf(root));
            }

            int table = output.BeginBlock();
            for (int next = 0; next < nodes.Count; next++)
            {
                WriteNode(nodes[next], output);
            }

            output.EndBlock(table);
            output.WriteRaw(fields.Written);
        }
        finally
        {
            nodes.Clear();
            owner = default;
        }
    }

    /// <summary>The image of some records, which hold all the graphs written since the last image.</summary>
    public ObjectImage TakeImage(byte[] records)
    {
        var image = new ObjectImage([.. typeNames], [.. layouts], records);
        typeNumbers.Clear();
        typeNames.Clear();
        layouts.Clear();
        return image;
    }

    /// <summary>An object's number in the table, from 1; or 0 for null.</summary>
    private int NumberOf(object? value)
    {
        if (value is null)
        {
            return 0;
        }

        nodes.Add(value, out int number);
        return number + 1;
    }

    private int NumberOfType(Type type, bool hasInstances)
    {
        if (!typeNumbers.TryGetValue(type, out int number))
        {
            typeNames.Add(types.NameOf(type));
            layouts.Add(0);
            number = typeNames.Count - 1;
            typeNumbers[type] = number;
        }

        if (hasInstances && layouts[number] == 0)
        {
            layouts[number] = types.Admit(type).Layout;
        }

        return number;
    }

    private void WriteNode(object value, ByteWriter table)
    {
        ObjectType type = objects.Catalog.TypeOf(value);
        if (value is string text)
        {
            table.Write(NodeTag.String);
            table.WriteSpan(text.AsSpan());
        }
        else if (!TryWriteName(value, type, table))
        {
            if (type.WhyUnsupported is { } reason)
            {
                throw new UnsaveableException(reason);
            }

            switch (type.Kind)
            {
                case ObjectKind.Component:
                    throw new UnsaveableException(
                        "it refers to another component, which can be reached only through ports"
                    );
                case ObjectKind.Type:
                    table.Write(NodeTag.Type);
                    table.Write(NumberOfType((Type)value, hasInstances: false));
                    break;
                case ObjectKind.Delegate:
                    WriteDelegate((Delegate)value, table);
                    break;
                case ObjectKind.Array:
                    WriteArray((Array)value, type.Layout, table);
                    break;
                default:
                    table.Write(NodeTag.Object);
                    table.Write(NumberOfType(type.Type, hasInstances: true));
                    WriteLeaves(ref Shape.Data(value), type.Layout);
                    break;
            }
        }
    }

    /// <summary>
    /// Writes the name of an object that the reader's process has too. Returns false if it is not one.
    /// </summary>
    private bool TryWriteName(object value, ObjectType type, ByteWriter table)
    {
        if (value == owner.Component)
        {
            table.Write(NodeTag.Owner);
            return true;
        }

        if (objects.Anchors.TryFind(value, type, out Anchor anchor))
        {
            if (distrustsAnchors && !anchor.IsConstant && HasChanged(anchor.Root))
            {
                return false;
            }

            table.Write(NodeTag.ModelAnchor);
            table.Write(anchor.Id);
            return true;
        }

        if (type.WhyUnsupported is null && type.StaticFieldOf(value) is { } field)
        {
            table.Write(NodeTag.StaticInstance);
            table.Write(NumberOfType(type.Type, hasInstances: true));
            table.WriteText(field.Name);
            return true;
        }

        for (int constant = 0; constant < owner.Constants?.Count; constant++)
        {
            if (
                owner.Constants[constant] is not { } root
                || !objects.AnchorsUnder(root).TryFind(value, type, out anchor)
            )
            {
                continue;
            }

            table.Write(NodeTag.ComponentAnchor);
            table.Write(constant);
            table.Write(anchor.Id);
            return true;
        }

        return false;
    }

    private bool HasChanged(int root)
    {
        if (!changedRoots.TryGetValue(root, out bool changed))
        {
            changed = objects.Anchors.HasChanged(root);
            changedRoots[root] = changed;
        }

        return changed;
    }

    private void WriteDelegate(Delegate all, ByteWriter table)
    {
        Delegate[] calls = all.GetInvocationList();
        table.Write(NodeTag.Delegate);
        table.Write(NumberOfType(all.GetType(), hasInstances: true));
        table.Write(calls.Length);
        foreach (Delegate call in calls)
        {
            MethodInfo method = call.Method;
            Type declaring = method.DeclaringType
                ?? throw new UnsaveableException("a delegate's code was made at run time");
            Type[] arguments = method.GetGenericArguments();
            types.FindMethod(declaring, StoredTypes.NameOf(method), arguments);
            table.Write(NumberOf(call.Target));
            table.Write(NumberOfType(declaring, hasInstances: false));
            table.WriteText(StoredTypes.NameOf(method));
            table.WriteSpan<int>(Array.ConvertAll(arguments, argument => NumberOfType(argument, hasInstances: false)));
        }
    }

    private void WriteArray(Array array, Layout element, ByteWriter table)
    {
        table.Write(NodeTag.Array);
        table.Write(NumberOfType(array.GetType(), hasInstances: true));
        for (int dimension = 0; dimension < array.Rank; dimension++)
        {
            table.Write(array.GetLength(dimension));
            table.Write(array.GetLowerBound(dimension));
        }

        if ((long)array.Length * element.Size > Array.MaxLength - fields.Length)
        {
            throw new UnsaveableException("it takes more than the limit of 2 GB for one component or message");
        }

        if (element.IsDense)
        {
            fields.WriteRaw(
                MemoryMarshal.CreateReadOnlySpan(
                    ref MemoryMarshal.GetArrayDataReference(array),
                    array.Length * element.Size
                )
            );
            return;
        }

        for (int i = 0; i < array.Length; i++)
        {
            WriteLeaves(ref Shape.ElementAt(array, i, element.Size), element);
        }
    }

    private void WriteLeaves(ref byte data, Layout layout)
    {
        foreach (Leaf leaf in layout.Plain)
        {
            fields.WriteRaw(Shape.BytesAt(ref data, leaf));
        }

        foreach (Slot slot in layout.References)
        {
            fields.Write(NumberOf(Shape.ReferenceAt(ref data, slot.Offset)));
        }
    }
}
