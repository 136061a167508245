using System.Reflection;
using System.Runtime.CompilerServices;
using Warpline.Graphs;
using Warpline.State;
using Warpline.Types;

namespace Warpline.Plans;

/// <summary>
/// Finds the objects that every process makes for itself before the first event, and that a component's state or a
/// message could refer to: the model's statics, its parameters, and what its factories capture.
/// </summary>
internal sealed class AnchorFinder(ModelObjects objects)
{
    private const BindingFlags OwnStatics =
        BindingFlags.Static | BindingFlags.DeclaredOnly | BindingFlags.Public | BindingFlags.NonPublic;

    private static readonly ConditionalWeakTable<Assembly, FieldInfo[]> StaticsByAssembly = [];

    private readonly TypeCatalog catalog = objects.Catalog;
    private readonly Dictionary<Type, bool> relevant = [];
    private Type[] classes = [];

    /// <summary>All the model's code that knows one of the <see cref="classes"/>.</summary>
    private Assembly[] assemblies = [];

    /// <summary>
    /// Fills the model's index of anchors. The types of its state and payloads must have been admitted.
    /// </summary>
    public void AddAll(Model model, IReadOnlyList<GroupPlan> groups)
    {
        classes = [.. catalog.Admitted().Where(HasIdentity)];
        if (classes.Length == 0)
        {
            return;
        }

        assemblies = AssembliesThatKnowClasses();

        // A library that knows none of the state's classes may keep a vast graph of its own in one of the model's
        // statics.
        objects.Anchors.LooksInto = IsKnown;
        foreach (FieldInfo field in Statics())
        {
            objects.Anchors.Add(
                $"the static {field.DeclaringType}.{Shape.NameOf(field)}",
                ValueOf(field),
                StateLayout.IsConstant(field) ? AnchorScope.Constant : AnchorScope.Shared
            );
        }

        foreach (
            Parameter parameter in Parameter.Of(model.GetType()).Where(parameter => MayLeadToState(parameter.Type))
        )
        {
            objects.Anchors.Add($"the parameter {parameter.Name}", parameter.Get(model), AnchorScope.Shared);
        }

        AnchorIndex constants = ConstantsOf(groups);
        foreach (GroupPlan group in groups)
        {
            objects.Anchors.Add($"the factory of {group.Name}", group.Factory, AnchorScope.Captured, constants);
        }
    }

    /// <summary>Strings are compared by their text, and no model relies on the identity of one.</summary>
    private static bool HasIdentity(Type type) => !type.IsValueType && type != typeof(string);

    private static IEnumerable<FieldInfo> StaticsOf(Type type) =>
        type.GetFields(OwnStatics)
            .Where(field =>
                !field.IsLiteral && !field.FieldType.IsPrimitive && !field.IsDefined(typeof(ThreadStaticAttribute))
            );

    // The compiler's own classes cache delegates, which one process may have made and another not.
    private static FieldInfo[] StaticsOf(Assembly assembly) =>
        StaticsByAssembly.GetValue(assembly, static unknown =>
            [
                .. ModelAssemblies
                    .TypesOf(unknown)
                    .Where(type =>
                        !type.ContainsGenericParameters
                        && !type.IsEnum
                        && !type.FullName!.Contains('<', StringComparison.Ordinal)
                    )
                    .SelectMany(StaticsOf),
            ]
        );

    private static object? ValueOf(FieldInfo field)
    {
        try
        {
            return field.GetValue(null);
        }
        catch (Exception error) when (error is TypeInitializationException or TargetInvocationException)
        {
            // The model cannot have a value from a class that fails to initialise.
            return null;
        }
    }

    private Assembly[] AssembliesThatKnowClasses()
    {
        ModelAssemblies code = catalog.Assemblies;
        Assembly[] declaring = [.. classes.Select(type => type.Assembly).Distinct().Where(code.Contains)];
        string?[] names = [.. declaring.Select(assembly => assembly.GetName().Name)];
        return
        [
            .. code.All.Where(assembly =>
                code.Roots.Contains(assembly)
                || declaring.Contains(assembly)
                || Array.Exists(names, name => ModelAssemblies.RefersTo(assembly, name))
            ),
        ];
    }

    /// <summary>A program may keep another run's result in a static, and that leads to the whole of its plan.</summary>
    private bool IsKnown(Type type) =>
        type.IsArray
        || assemblies.Contains(type.Assembly)
        || PlatformTypes.IsData(type)
        || (type.Assembly == typeof(Component).Assembly && type != typeof(ModelPlan));

    /// <summary>The static fields of that code, in the same order in every process.</summary>
    private IEnumerable<FieldInfo> Statics()
    {
        IEnumerable<FieldInfo> ofGenerics = classes
            .Where(type => type.IsConstructedGenericType && assemblies.Contains(type.Assembly))
            .SelectMany(StaticsOf);
        return assemblies
            .SelectMany(StaticsOf)
            .Concat(ofGenerics)
            .Where(field => MayLeadToState(field.FieldType))
            .OrderBy(field => $"{field.DeclaringType}.{field.Name}", StringComparer.Ordinal);
    }

    /// <summary>Reading a static runs its class's initialiser, so only those are read that could matter.</summary>
    private bool MayLeadToState(Type declared)
    {
        if (!relevant.TryGetValue(declared, out bool may))
        {
            may = MayLeadToState(declared, []);
            relevant[declared] = may;
        }

        return may;
    }

    /// <summary>
    /// Only the types of the model's own code are looked into. Any other is taken to hold its type arguments.
    /// </summary>
    private bool MayLeadToState(Type type, HashSet<Type> seen)
    {
        if (type.IsPrimitive || type == typeof(string) || !seen.Add(type) || seen.Count > TypeCatalog.MaxTypes)
        {
            return false;
        }

        bool isOwn = !type.IsArray && assemblies.Contains(type.Assembly);
        if (
            HasIdentity(type)
            && IsKnown(type)
            && Array.Exists(classes, held => held.IsAssignableFrom(type) || type.IsAssignableFrom(held))
        )
        {
            return true;
        }

        if (type.IsArray)
        {
            return MayLeadToState(type.GetElementType()!, seen);
        }

        IEnumerable<Type> parts = isOwn
            ? Shape.FieldsOf(type).Select(field => field.FieldType)
            : type.GenericTypeArguments;
        return (isOwn && type.IsAbstract) || parts.Any(part => MayLeadToState(part, seen));
    }

    /// <summary>
    /// The mutable objects that the groups' first members hold as constants. Those that a factory captured are shared
    /// by the members, and a message must refer to them and not copy them.
    /// </summary>
    private AnchorIndex ConstantsOf(IReadOnlyList<GroupPlan> groups)
    {
        var constants = new AnchorIndex(catalog);

        // Making a conservative component may open a file, so none is made only to be looked at.
        foreach (GroupPlan group in groups.Where(group => group.Count > 0 && !group.IsConservative))
        {
            Leaf[] fields = Array.FindAll(group.ClassOf(0).Layout.Constants, leaf =>
                !catalog.IsImmutable(leaf.Reference!) && MayLeadToState(leaf.Reference!)
            );
            if (fields.Length == 0)
            {
                continue;
            }

            Component first = group.Create(0);
            foreach (Leaf leaf in fields)
            {
                constants.Add(group.Name, Shape.ReferenceAt(first, leaf.Offset), AnchorScope.Constant);
            }
        }

        return constants;
    }
}
