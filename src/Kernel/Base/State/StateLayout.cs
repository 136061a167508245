using System.Reflection;
using System.Runtime.CompilerServices;
using Warpline.Types;
using Warpline.Undo;

namespace Warpline.State;

/// <summary>What a component's class says of its fields, beyond their types.</summary>
/// <param name="Unassigned">The captured constructor parameters that are never assigned.</param>
/// <param name="IsExempt">Whether a field is no part of the state, whatever its type.</param>
/// <param name="NeverRollsBack">
/// Whether a field that cannot be copied only rules out checkpoints, and is no error.
/// </param>
internal sealed record FieldRules(
    IReadOnlySet<(Type Declaring, string Field)> Unassigned,
    Func<FieldInfo, bool> IsExempt,
    bool NeverRollsBack
)
{
    public bool IsAssignedOnce(FieldInfo field) =>
        field.IsInitOnly || Unassigned.Contains((field.DeclaringType!, field.Name));
}

/// <summary>A reference in a component that a checkpoint must account for.</summary>
/// <param name="Slot">The reference.</param>
/// <param name="IsAssignedOnce">Whether only the constructor sets it.</param>
/// <param name="IsPlainCollection">
/// Whether it is one of the library's collections, of plain items, that nothing else refers to.
/// </param>
internal sealed record StoredSlot(Slot Slot, bool IsAssignedOnce, bool IsPlainCollection);

/// <summary>
/// Which fields of one component class are state, and how each is saved for rollback. Plain fields and references are
/// copied. The library's collections log their own changes. Any other mutable object is copied by
/// <see cref="GraphSaver"/>.
/// </summary>
internal sealed class StateLayout
{
    private readonly Type type;

    public StateLayout(Type type, TypeCatalog catalog, FieldRules rules)
    {
        this.type = type;
        List<Leaf> assignable = [];
        List<Leaf> constants = [];
        List<StoredSlot> stored = [];
        List<Leaf> storedPlain = [];
        List<string> problems = [];
        foreach (IGrouping<FieldInfo, Leaf> leaves in Shape.Of(type).Leaves.GroupBy(leaf => leaf.Field!))
        {
            FieldInfo field = leaves.Key;
            Leaf[] references = [.. leaves.Where(leaf => leaf.Reference is not null)];
            if (rules.IsExempt(field))
            {
                continue;
            }

            if (IsConstant(field))
            {
                constants.AddRange(references);
                continue;
            }

            // The methods of a struct can change a captured parameter that is never assigned.
            bool isImmutable = catalog.IsImmutable(field.FieldType);
            bool changesInPlace = field.FieldType.IsValueType && !field.IsInitOnly && !isImmutable;
            bool isAssignedOnce = rules.IsAssignedOnce(field) && !changesInPlace;
            bool isFixed = isAssignedOnce && isImmutable;
            if (!isFixed && StateProblems.InType(Describe(field), field.FieldType, owner: type) is { } problem)
            {
                if (rules.NeverRollsBack)
                {
                    Unsaveable ??= $"the field {Describe(field)} cannot be copied";
                }
                else
                {
                    problems.Add(StateProblems.AsAdvice(problem));
                }

                continue;
            }

            if (!isFixed && references.Length > 0)
            {
                catalog.Admit(field.FieldType);
            }

            if (!isAssignedOnce)
            {
                assignable.AddRange(leaves);
            }

            if (!rules.IsAssignedOnce(field) || references.Length > 0)
            {
                storedPlain.AddRange(leaves.Where(leaf => leaf.Reference is null));
            }

            stored.AddRange(
                references.Select(leaf => new StoredSlot(
                    catalog.SlotOf(leaf),
                    isAssignedOnce,
                    IsPlainCollection: false
                ))
            );
        }

        Slot[] mutable = [.. stored.Select(one => one.Slot).Where(slot => !slot.IsImmutable)];
        Slot[] candidates =
        [
            .. stored
                .Where(one => one.IsAssignedOnce && HoldsImmutableItems(one.Slot, catalog))
                .Select(one => one.Slot),
        ];
        Slot[] others = [.. mutable.Except(candidates)];

        // A collection that some other object may refer to as well is a part of the graph of objects.
        Collections =
        [
            .. candidates
                .Where(slot => !Array.Exists(others, other => catalog.CanReach(other.Declared, slot.Declared)))
                .Select(slot => slot.Leaf),
        ];
        Objects = [.. mutable.Select(slot => slot.Leaf).Except(Collections)];
        Fields = new FieldSet(assignable);
        Roots = [.. Objects.Where(leaf => !SavePlan.LogsItself(leaf.Reference!, catalog)).Select(leaf => leaf.Offset)];
        RootsOfWholeCopy = [.. mutable.Select(slot => slot.Offset)];
        Timers = new FieldSet(assignable.FindAll(leaf => IsGenerated(leaf.Field!)));
        SavedFields = [.. assignable.Concat(mutable.Select(slot => slot.Leaf)).Select(leaf => leaf.Field!).Distinct()];
        Constants = [.. constants];
        StoredPlain = [.. storedPlain];
        StoredSlots =
        [
            .. stored.Select(one =>
                one with
                {
                    IsPlainCollection =
                        Collections.Contains(one.Slot.Leaf)
                        && !Shape.ContainsReferences(StateCollection.ItemType(one.Slot.Declared)!),
                }
            ),
        ];
        MutableConstants =
        [
            .. constants
                .Where(leaf => Array.Exists(Objects, state => MayOverlap(leaf.Reference!, state.Reference!, catalog)))
                .Select(leaf => leaf.Offset),
        ];
        Problems = [.. problems];
    }

    /// <summary>The fields that a handler can assign. Each is copied for rollback.</summary>
    public FieldSet Fields { get; }

    /// <summary>The read-only fields that hold the library's collections of immutable items.</summary>
    public Leaf[] Collections { get; }

    /// <summary>All other references to what can change.</summary>
    public Leaf[] Objects { get; }

    /// <summary>The offsets of the references from which the objects that need a copy are reached.</summary>
    public int[] Roots { get; }

    /// <summary>The same for a copy that includes the library's collections.</summary>
    public int[] RootsOfWholeCopy { get; }

    /// <summary>The references in the fields that are promised to be constant.</summary>
    public Leaf[] Constants { get; }

    /// <summary>
    /// The offsets of those whose objects the state might refer to, and would otherwise be copied with it.
    /// </summary>
    public int[] MutableConstants { get; }

    /// <summary>The state of single timers, which the engine saves also where reverse handlers undo the rest.</summary>
    public FieldSet Timers { get; }

    /// <summary>The fields whose values may differ from one event to the next.</summary>
    public FieldInfo[] SavedFields { get; }

    /// <summary>The plain fields that a checkpoint keeps.</summary>
    public Leaf[] StoredPlain { get; }

    /// <summary>The references that a checkpoint keeps, or leaves to the constructor.</summary>
    public StoredSlot[] StoredSlots { get; }

    /// <summary>A sentence for each field that cannot be restored, whatever it holds.</summary>
    public string[] Problems { get; }

    /// <summary>What a conservative component holds that no checkpoint could, if anything.</summary>
    public string? Unsaveable { get; }

    /// <summary>The stored fields' names and types, by which a checkpoint knows that it fits this code.</summary>
    public string Signature =>
        string.Join(
            ' ',
            StoredPlain
                .Select(leaf => $"{leaf.Field!.Name}:{leaf.Size}")
                .Concat(
                    StoredSlots.Select(one => $"{one.Slot.Leaf.Field!.Name}:{TypeCatalog.Spell(one.Slot.Declared)}")
                )
        );

    /// <summary>
    /// Whether a field, or the constructor parameter that it captures, is marked <see cref="ConstantAttribute"/>.
    /// </summary>
    public static bool IsConstant(FieldInfo field)
    {
        if (field.IsDefined(typeof(ConstantAttribute)))
        {
            return true;
        }

        bool isCapturedParameter = field.Name.EndsWith(">P", StringComparison.Ordinal);
        return isCapturedParameter
            && field
                .DeclaringType!.GetConstructors(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic)
                .SelectMany(constructor => constructor.GetParameters())
                .Any(parameter =>
                    parameter.Name == Shape.NameOf(field) && parameter.IsDefined(typeof(ConstantAttribute))
                );
    }

    /// <summary>Whether the source generator added a field, for a timer or for the messages of one instant.</summary>
    public static bool IsGenerated(FieldInfo field) => field.Name.StartsWith("__", StringComparison.Ordinal);

    public static StateCollection? CollectionAt(object component, Leaf leaf) =>
        Unsafe.As<StateCollection>(Shape.ReferenceAt(component, leaf.Offset));

    /// <summary>Whether variables of two types may reach one and the same mutable object.</summary>
    public static bool MayOverlap(Type constant, Type state, TypeCatalog catalog) =>
        !catalog.IsImmutable(constant)
        && catalog
            .Closure(constant)
            .Where(part => !part.IsValueType && !catalog.IsImmutable(part))
            .Any(part => catalog.CanReach(state, part) || part.IsAbstract || part == typeof(object));

    /// <summary>Undoes the changes to the component's bound collections from a record of the history on.</summary>
    public void UndoCollections(object component, long record)
    {
        foreach (Leaf leaf in Collections)
        {
            CollectionAt(component, leaf)?.Undo(record);
        }
    }

    public string Describe(FieldInfo field) => $"{TypeCatalog.Spell(type)}.{Shape.NameOf(field)}";

    private static bool HoldsImmutableItems(Slot slot, TypeCatalog catalog) =>
        slot.Leaf.Structs.Length == 0
        && StateCollection.ItemType(slot.Declared) is { } item
        && catalog.IsImmutable(item);
}
