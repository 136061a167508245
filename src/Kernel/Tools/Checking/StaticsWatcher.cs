using System.Reflection;
using System.Runtime.CompilerServices;
using Warpline.Execution;
using Warpline.State;
using Warpline.Types;

namespace Warpline.Checking;

/// <summary>
/// Watches the statics and <c>[Constant]</c> fields of a model's classes, which the engine does not save. A change in
/// one may be a harmless cache, so it is no fault in itself; but it is the likely cause of any difference.
/// </summary>
internal sealed class StaticsWatcher
{
    private const BindingFlags OwnStatics =
        BindingFlags.Static | BindingFlags.DeclaredOnly | BindingFlags.Public | BindingFlags.NonPublic;

    private readonly List<(FieldInfo Field, Component? Owner, ulong Digest)> watched = [];

    private readonly TypeCatalog catalog;

    public StaticsWatcher(LpEngine engine)
    {
        catalog = engine.Plan.Objects.Catalog;
        var digest = new DeepDigest(catalog);
        IEnumerable<Type> classes = engine
            .Plan.Classes.Select(group => group.Type)
            .Append(engine.Plan.Model.GetType())
            .SelectMany(WithRelatedClasses)
            .Distinct();
        foreach (FieldInfo field in classes.SelectMany(type => type.GetFields(OwnStatics)))
        {
            if (!field.IsLiteral)
            {
                watched.Add((field, null, digest.Of(field.GetValue(null))));
            }
        }

        foreach (var alike in engine.Components.Members.GroupBy(component => component.GetType()))
        {
            IEnumerable<FieldInfo> promised = Shape
                .FieldsOf(alike.Key)
                .Where(field => StateLayout.IsConstant(field) || IsPromisedImmutable(field));
            foreach (FieldInfo field in promised)
            {
                watched.AddRange(alike.Select(owner => (field, (Component?)owner, digest.Of(field.GetValue(owner)))));
            }
        }
    }

    /// <summary>A sentence for each field that is no longer as it was.</summary>
    public string[] Changed()
    {
        var digest = new DeepDigest(catalog);
        IEnumerable<FieldInfo> changed = watched
            .Where(at => digest.Of(at.Field.GetValue(at.Owner)) != at.Digest)
            .Select(at => at.Field)
            .Distinct();
        return [.. changed.Select(DescribeChange)];
    }

    private static string DescribeChange(FieldInfo field)
    {
        string name = $"{TypeCatalog.Spell(field.DeclaringType!)}.{Shape.NameOf(field)}";
        if (field.IsStatic)
        {
            return $"The static {name} changed during the run. Keep that state in a field of the component.";
        }

        string promise = StateLayout.IsConstant(field) ? "[Constant]" : "[Immutable]";
        return $"{name} is promised to be {promise}, but changed during the run. "
            + "Remove the promise, so that it is saved.";
    }

    private static bool IsPromisedImmutable(FieldInfo field) =>
        field.FieldType.IsDefined(typeof(ImmutableAttribute), inherit: true)
        && (field.IsInitOnly || field.IsDefined(typeof(CompilerGeneratedAttribute)));

    /// <summary>A class of the model's own, with its base classes and those that contain it.</summary>
    private static IEnumerable<Type> WithRelatedClasses(Type? type) =>
        type is null
        || type.ContainsGenericParameters
        || type.Assembly == typeof(Component).Assembly
        || PlatformTypes.Contains(type)
            ? []
            : WithRelatedClasses(type.BaseType).Concat(WithRelatedClasses(type.DeclaringType)).Append(type);
}
