using System.Reflection;
using System.Runtime.CompilerServices;
using Warpline.Checkpoints;
using Warpline.Components;
using Warpline.Plans;
using Warpline.Randomness;
using Warpline.State;
using Warpline.Types;

namespace Warpline.Checking;

/// <summary>
/// Says whether a checkpoint of one model can go on as another, and whether a new parameter would matter.
/// </summary>
internal static class ForkCheck
{
    /// <summary>So many members of each group are made and compared, spread evenly over it.</summary>
    private const int MembersCompared = 2000;

    /// <summary>
    /// What the second model's state has otherwise than the first's, or null if their checkpoints are alike.
    /// </summary>
    public static string? Misfit(ModelPlan stored, ModelPlan wanted) =>
        Difference("the group", stored.Groups.Select(GroupOf), wanted.Groups.Select(GroupOf))
        ?? stored.Classes.Zip(wanted.Classes, Misfit).FirstOrDefault(misfit => misfit is not null)
        ?? (
            CheckpointSignature.Of(stored) == CheckpointSignature.Of(wanted)
                ? null
                : "its groups have other classes or categories"
        )
        ?? MisfitOfTypes(stored, wanted);

    /// <summary>
    /// Whether two models that fit each other would go on differently from one checkpoint: by what their constructors
    /// fix, their resources, their links or their stop rules.
    /// </summary>
    public static bool GoOnDifferently(ModelPlan before, ModelPlan after) =>
        before.Description.Until != after.Description.Until
        || !before.Description.StopRules.SequenceEqual(after.Description.StopRules)
        || before.Groups.Zip(after.Groups).Any(pair => Differ(pair.First, pair.Second, before, after));

    private static string GroupOf(GroupPlan group) => FormattableString.Invariant($"{group.Name} of {group.Count}");

    private static string? Misfit(ComponentGroup stored, ComponentGroup wanted) =>
        Difference($"in {TypeCatalog.Spell(wanted.Type)}, the field", StoredFields(stored), StoredFields(wanted))
        ?? Difference($"in {TypeCatalog.Spell(wanted.Type)}, the port or timer", PortsOf(stored), PortsOf(wanted))
        ?? Difference(
            "the statistic",
            stored.Statistics.Select(one => one.Name),
            wanted.Statistics.Select(one => one.Name)
        );

    private static IEnumerable<string> PortsOf(ComponentGroup group) =>
        group
            .Declared.Handlers.Concat(group.Declared.Outports)
            .Select(port => $"{port.Name} ({TypeCatalog.Spell(port.Payload)})");

    private static IEnumerable<string> StoredFields(ComponentGroup group) =>
        group
            .Layout.StoredPlain.Concat(group.Layout.StoredSlots.Select(slot => slot.Slot.Leaf))
            .Select(leaf => Spell(leaf.Field!))
            .Distinct();

    private static string Spell(FieldInfo field) => $"{Shape.NameOf(field)} ({TypeCatalog.Spell(field.FieldType)})";

    private static string? Difference(string what, IEnumerable<string> stored, IEnumerable<string> wanted)
    {
        string[] before = [.. stored];
        string[] after = [.. wanted];
        return (before.Except(after).FirstOrDefault(), after.Except(before).FirstOrDefault()) switch
        {
            ({ } gone, { } added) => $"{what} {gone} has become {added}",
            ({ } gone, null) => $"{what} {gone} is gone",
            (null, { } added) => $"{what} {added} is new",
            _ => before
                .Zip(after)
                .Where(pair => pair.First != pair.Second)
                .Select(pair => $"{what} {pair.First} has moved")
                .FirstOrDefault(),
        };
    }

    /// <summary>
    /// Compares the model's own types that state can hold, and the variables and awaits of its processes.
    /// </summary>
    private static string? MisfitOfTypes(ModelPlan stored, ModelPlan wanted)
    {
        ModelAssemblies code = stored.Objects.Catalog.Assemblies;
        IEnumerable<Type> processes = code
            .Roots.SelectMany(ModelAssemblies.TypesOf)
            .Where(type => type.IsAssignableTo(typeof(IAsyncStateMachine)))
            .Where(type =>
                Shape
                    .FieldsOf(type)
                    .Any(field => field.FieldType.Name.StartsWith("ProcessBuilder", StringComparison.Ordinal))
            );
        foreach (
            Type type in stored
                .Objects.Catalog.Admitted()
                .Where(type => !type.IsArray && code.Contains(type.Assembly))
                .Concat(processes)
        )
        {
            Type definition = type.IsGenericType ? type.GetGenericTypeDefinition() : type;
            if (
                type.IsAssignableTo(typeof(Component))
                || wanted.Objects.Catalog.Assemblies.Find(type.Assembly.GetName().Name) is not { } assembly
            )
            {
                continue;
            }

            bool isProcess = type.IsAssignableTo(typeof(IAsyncStateMachine));
            string name = isProcess ? $"the process {type.Name.TrimStart('<').Split('>')[0]}" : TypeCatalog.Spell(type);
            if (assembly.GetType(definition.FullName!) is not { } rebuilt)
            {
                return isProcess
                    ? $"{name} is gone or has moved; add new members at the end of its class"
                    : $"{name} is gone";
            }

            string? misfit = Difference(
                $"in {name}, the {(isProcess ? "variable" : "field")}",
                Shape.FieldsOf(definition).Select(Spell),
                Shape.FieldsOf(rebuilt).Select(Spell)
            );
            if (misfit is not null || (isProcess && CodeScan.CountAwaits(definition) != CodeScan.CountAwaits(rebuilt)))
            {
                return misfit ?? $"{name} has other awaits";
            }
        }

        return null;
    }

    private static bool Differ(GroupPlan first, GroupPlan second, ModelPlan before, ModelPlan after)
    {
        var digests = (Before: new DeepDigest(before.Objects.Catalog), After: new DeepDigest(after.Objects.Catalog));
        Dictionary<Type, FieldInfo[]> fixedFields = [];
        int compared = Math.Min(first.Count, MembersCompared);
        for (int i = 0; i < compared; i++)
        {
            int index = (int)((long)i * (first.Count - 1) / Math.Max(1, compared - 1));
            Component old = first.Create(index);
            Component fresh = second.Create(index);
            old.Group = first.ClassOf(index);
            fresh.Group = second.ClassOf(index);
            if (!fixedFields.TryGetValue(old.GetType(), out FieldInfo[]? fields))
            {
                fields = FixedFieldsOf(old.Group);
                fixedFields[old.GetType()] = fields;
            }

            if (
                fields.Any(field => digests.Before.Of(field.GetValue(old)) != digests.After.Of(field.GetValue(fresh)))
                || Inheritance
                    .ResourcesOf(old)
                    .Zip(Inheritance.ResourcesOf(fresh))
                    .Any(pair => !pair.First.HasDesignOf(pair.Second))
                || DigestOfLinks(first, index) != DigestOfLinks(second, index)
            )
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>The fields that a restore leaves as they were constructed, and that are read after the start.</summary>
    private static FieldInfo[] FixedFieldsOf(ComponentGroup group)
    {
        FieldRules rules = ComponentType.RulesOf(group.Type, group.Declared);
        return
        [
            .. Shape
                .FieldsOf(group.Type)
                .Where(field =>
                    !group.Layout.SavedFields.Contains(field)
                    || (rules.IsAssignedOnce(field) && field.FieldType.IsAssignableTo(typeof(Delegate)))
                )
                .Where(CodeScan.IsReadAfterStart),
        ];
    }

    private static ulong DigestOfLinks(GroupPlan group, int index)
    {
        ulong digest = 0;
        List<Wire> wires = [];
        foreach (PortInfo port in group.Declared.Outports)
        {
            group.GetWires(index, port, wires);
            digest = wires.Aggregate(Hash.Mix(digest + 1), (sum, wire) =>
                Hash.Pair(sum, Hash.Text($"{wire.Element} {wire.To.Name} {wire.To.Element}"))
            );
        }

        return digest;
    }
}
