using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Graphs;
using Warpline.Types;
using Warpline.Undo;

namespace Warpline.State;

// State saving for ordinary objects.
//
// A copy is a list of the mutable objects that a component reaches, each with the contents of its fields. A restore
// writes those contents back into the same objects. It makes no object, and runs none of the model's code.
//
// Why it is right. A handler can change only what it can reach, and it reaches only its component's objects and new
// ones. After a restore every old object has its old bits, so nothing refers to the new ones any more. The state is
// therefore not merely equal to the old state, but is that state. Identity, identity hash codes, comparers, a
// dictionary's free places and a heap's ties all come back, with no knowledge of any collection.
//
// What cannot change is passed over: immutable objects and constants. So is what looks after itself: the collections
// that log their own changes, and processes (LateCopies.cs).

/// <summary>Saves and restores the objects of one LP's components.</summary>
internal sealed class GraphSaver(ModelObjects objects)
{
    /// <summary>Visiting an object costs about as much as copying this many bytes.</summary>
    private const int BytesPerObject = 128;

    private readonly TypeCatalog catalog = objects.Catalog;
    private readonly ObjectSet reached = new();
    private readonly List<AnchorIndex> constants = [];
    private bool isWholeCopy;
    private long costLeft;

    /// <summary>What the last copy cost, as a number of bytes whose plain copying would take as long.</summary>
    public long Cost { get; private set; }

    /// <summary>
    /// Adds a copy of a component's state to a log. Returns false, and adds nothing, if it would cost too much.
    /// </summary>
    /// <param name="component">The component.</param>
    /// <param name="layout">Its state.</param>
    /// <param name="log">The log.</param>
    /// <param name="whole">
    /// Whether to copy the library's collections too, since they will not log their changes.
    /// </param>
    /// <param name="maxCost">The greatest <see cref="Cost"/> that is allowed.</param>
    /// <exception cref="UnsaveableException">It reaches an object that cannot be restored.</exception>
    public bool TrySave(
        object component,
        StateLayout layout,
        ref FieldLog log,
        bool whole,
        long maxCost = long.MaxValue
    ) => TrySave(component, layout, whole ? layout.RootsOfWholeCopy : layout.Roots, ref log, whole, maxCost);

    private bool TrySave(
        object component,
        StateLayout layout,
        ReadOnlySpan<int> roots,
        ref FieldLog log,
        bool whole,
        long maxCost
    )
    {
        LogPosition start = log.Head;
        isWholeCopy = whole;
        costLeft = maxCost - (layout.Fields.Words * sizeof(ulong));
        log.Save(component, layout.Fields);
        foreach (int offset in roots)
        {
            Follow(Shape.ReferenceAt(component, offset));
        }

        SaveReached(component, layout, ref log);
        Cost = maxCost - costLeft;
        if (costLeft < 0)
        {
            log.DropFrom(start);
            return false;
        }

        // No object's copy begins with null, so that ends the list.
        log.SaveReference(null);
        return true;
    }

    /// <summary>Adds a copy of one of a component's objects, and of what that reaches, to a log.</summary>
    /// <exception cref="UnsaveableException">It reaches an object that cannot be restored.</exception>
    public void SavePart(object part, object component, StateLayout layout, ref FieldLog log)
    {
        isWholeCopy = false;
        costLeft = long.MaxValue;
        ObjectType type = catalog.TypeOf(part);
        if (type.IsSelfSaving)
        {
            type.Attachment<SavePlan>(catalog).Code(part, ref log, this);
        }
        else
        {
            Follow(part);
        }

        if (reached.Count > 0)
        {
            SaveReached(component, layout, ref log);
        }

        Cost = long.MaxValue - costLeft;
        log.SaveReference(null);
    }

    /// <summary>
    /// The <see cref="Cost"/> of saving what one of a component's fields reaches; 0 if that cannot be saved.
    /// </summary>
    public long CostOf(object component, StateLayout layout, int offset)
    {
        FieldLog scratch = default;
        try
        {
            TrySave(component, layout, [offset], ref scratch, whole: false, long.MaxValue);
            return Cost - (layout.Fields.Words * sizeof(ulong));
        }
        catch (UnsaveableException)
        {
            return 0;
        }
    }

    /// <summary>Writes the copy that starts at a position back into the objects that it was taken from.</summary>
    public void Restore(object component, StateLayout layout, in FieldLog log, LogPosition at)
    {
        log.Restore(component, layout.Fields, ref at);
        RestorePart(log, at);
    }

    /// <summary>Like <see cref="Restore"/>, for what <see cref="SavePart"/> copied.</summary>
    public void RestorePart(in FieldLog log, LogPosition at)
    {
        while (log.References[at.Reference++] is { } value)
        {
            ObjectType type = catalog.TypeOf(value);
            if (type.Kind == ObjectKind.Array)
            {
                RestoreArray(Unsafe.As<Array>(value), type.Layout, log, ref at);
            }
            else
            {
                log.Restore(value, type.Attachment<SavePlan>(catalog).Fields, ref at);
            }

            if (type.IsUndoable)
            {
                Unsafe.As<IUndoableCollection>(value).OnOverwritten();
            }
        }
    }

    /// <summary>Queues an object to be saved, unless it has been already. Compiled code calls this.</summary>
    public void Follow(object? value)
    {
        if (value is not null)
        {
            reached.Add(value, out _);
        }
    }

    /// <summary>Saves the array inside a collection. Compiled code calls this.</summary>
    public void SaveInnerArray(object? array, ref FieldLog log)
    {
        if (array is not null)
        {
            SaveArray(Unsafe.As<Array>(array), catalog.TypeOf(array), ref log);
        }
    }

    private static bool HoldsOnlyReferences(Layout element) =>
        element.Plain.Length == 0 && element.References.Length * IntPtr.Size == element.Size;

    private static int WordsOf(long bytes) => checked((int)((bytes + sizeof(ulong) - 1) / sizeof(ulong)));

    private static Span<T> ContentsOf<T>(Array array, int count) =>
        MemoryMarshal.CreateSpan(ref Unsafe.As<byte, T>(ref MemoryMarshal.GetArrayDataReference(array)), count);

    private static void RestoreArray(Array array, Layout element, in FieldLog log, ref LogPosition at)
    {
        long bytes = (long)array.Length * element.Size;
        if (HoldsOnlyReferences(element))
        {
            Span<object?> references = ContentsOf<object?>(array, array.Length * element.References.Length);
            log.References.CopyTo(at.Reference, references);
            at.Reference += references.Length;
            return;
        }

        if (element.References.Length == 0)
        {
            // An array's memory ends on a whole word, so the last may be written whole.
            log.Words.CopyTo(at.Word, ContentsOf<ulong>(array, WordsOf(bytes)));
        }
        else
        {
            for (int i = 0; i < array.Length; i++)
            {
                ref byte data = ref Shape.ElementAt(array, i, element.Size);
                long start = (at.Word * sizeof(ulong)) + ((long)i * element.Size);
                foreach (Leaf leaf in element.Plain)
                {
                    log.ReadBytes(start + leaf.Offset, Shape.BytesAt(ref data, leaf));
                }

                foreach (Slot slot in element.References)
                {
                    Shape.ReferenceAt(ref data, slot.Offset) = log.References[at.Reference++];
                }
            }
        }

        at.Word += WordsOf(bytes);
    }

    private void SaveReached(object component, StateLayout layout, ref FieldLog log)
    {
        foreach (int offset in layout.MutableConstants)
        {
            if (Shape.ReferenceAt(component, offset) is { } constant)
            {
                constants.Add(objects.AnchorsUnder(constant));
            }
        }

        try
        {
            for (int next = 0; next < reached.Count && costLeft >= 0; next++)
            {
                Save(reached[next], component, ref log);
            }
        }
        finally
        {
            reached.Clear();
            constants.Clear();
        }
    }

    private void Save(object value, object component, ref FieldLog log)
    {
        if (value == component)
        {
            return;
        }

        ObjectType type = catalog.TypeOf(value);
        if (type.IsImmutable || (type.IsSelfSaving && !isWholeCopy) || IsConstant(value, type))
        {
            return;
        }

        costLeft -= BytesPerObject;
        if (type.WhyUnsupported is { } reason)
        {
            throw new UnsaveableException(reason);
        }

        switch (type.Kind)
        {
            case ObjectKind.Array:
                SaveArray(Unsafe.As<Array>(value), type, ref log);
                break;
            case ObjectKind.Fields when type.IsUndoable && !isWholeCopy:
                Array items = Unsafe.As<IUndoableCollection>(value).Storage;
                FollowElements(items, catalog.TypeOf(items));
                break;
            case ObjectKind.Fields:
                SavePlan plan = type.Attachment<SavePlan>(catalog);
                costLeft -= type.Layout.Size;
                (isWholeCopy ? plan.CodeForWholeCopy : plan.Code)(value, ref log, this);
                break;
            case ObjectKind.Delegate:
                foreach (Delegate call in Delegate.EnumerateInvocationList((Delegate)value))
                {
                    Follow(call.Target);
                }

                break;
            default:
                throw new UnsaveableException(
                    "it refers to another component, which can be reached only through ports"
                );
        }
    }

    private bool IsConstant(object value, ObjectType type)
    {
        // A static or a parameter that is not promised to be constant is saved, in case its one user changes it.
        if (
            objects.Anchors.TryFind(value, type, out Anchor anchor)
            && (anchor.IsConstant || type.WhyUnsupported is not null)
        )
        {
            return true;
        }

        foreach (AnchorIndex index in constants)
        {
            if (index.TryFind(value, type, out _))
            {
                return true;
            }
        }

        return false;
    }

    private void SaveArray(Array array, ObjectType type, ref FieldLog log)
    {
        Layout element = type.Layout;
        long bytes = (long)array.Length * element.Size;
        costLeft -= bytes;
        if (bytes == 0 || costLeft < 0)
        {
            return;
        }

        log.SaveReference(array);
        if (HoldsOnlyReferences(element))
        {
            log.References.AddSpan(ContentsOf<object?>(array, array.Length * element.References.Length));
        }
        else
        {
            log.Words.AddSpan(ContentsOf<ulong>(array, WordsOf(bytes)));
            for (int i = 0; element.References.Length > 0 && i < array.Length; i++)
            {
                foreach (Slot slot in element.References)
                {
                    log.SaveReference(Shape.ReferenceAt(ref Shape.ElementAt(array, i, element.Size), slot.Offset));
                }
            }
        }

        if (element.Mutable.Length > 0)
        {
            FollowElements(array, type);
        }
    }

    private void FollowElements(Array array, ObjectType type)
    {
        SavePlan plan = type.Attachment<SavePlan>(catalog);
        Slot[] followed = isWholeCopy ? plan.FollowedInWholeCopy : plan.Followed;
        if (followed.Length == 0)
        {
            return;
        }

        costLeft -= (long)array.Length * followed.Length * IntPtr.Size;
        for (int i = 0; i < array.Length && costLeft >= 0; i++)
        {
            foreach (Slot slot in followed)
            {
                Follow(Shape.ReferenceAt(ref Shape.ElementAt(array, i, type.Layout.Size), slot.Offset));
            }
        }
    }
}
