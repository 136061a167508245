using System.Reflection;
using Warpline.Graphs;
using Warpline.Types;

namespace Warpline.State;

/// <summary>Something that cannot be copied or stored, and the fields that lead to it.</summary>
internal sealed record StateProblem(string Path, string Reason);

/// <summary>
/// Finds what cannot be saved: from declared types when a model is built, and from objects when they have been made.
/// </summary>
internal static class StateProblems
{
    /// <summary>A generic type can refer to ever larger instances of itself.</summary>
    private const int MaxDepth = 64;

    /// <summary>A longer path is shown by its two ends.</summary>
    private const int MaxSteps = 12;

    private const string OnlyThroughPorts = "a component may reach another only through ports";

    public static string AsAdvice(StateProblem problem) =>
        $"The field {problem.Path} cannot be restored exactly: {problem.Reason}. "
        + $"If nothing in it changes during a run, mark it [Constant].";

    /// <summary>The first thing that no variable of a type could hold and still be saved, or null.</summary>
    /// <param name="path">Names the variable.</param>
    /// <param name="declared">Its type.</param>
    /// <param name="owner">
    /// The class of the component whose state it is, which its objects may refer back to; null for a payload.
    /// </param>
    public static StateProblem? InType(string path, Type declared, Type? owner) => InType(path, declared, owner, [], 0);

    /// <summary>
    /// Whether a class's objects may hold something unsaveable that their declared types do not show.
    /// </summary>
    public static bool NeedsLookAtObjects(StateLayout layout, TypeCatalog catalog) =>
        layout
            .Objects.SelectMany(leaf => catalog.Closure(leaf.Reference!))
            .Any(part =>
                part == typeof(object)
                || part.IsAbstract
                || part.IsAssignableTo(typeof(Delegate))
                || part.IsAssignableTo(typeof(IStateOwner))
                || Unsupported.Reason(part) is not null
            );

    /// <summary>All that cannot be saved among the objects that a component reaches.</summary>
    public static List<StateProblem> InObjects(object component, StateLayout layout, ModelObjects objects)
    {
        var search = new Search(component, layout, objects);
        foreach (Leaf leaf in layout.Objects)
        {
            search.Follow(Shape.ReferenceAt(component, leaf.Offset), -1, leaf.Field);
        }

        return search.Run();
    }

    /// <summary>
    /// Whether a path names a field. Those of .NET's and the engine's own classes would only confuse.
    /// </summary>
    private static bool IsShown(FieldInfo? field) =>
        field is not null
        && !PlatformTypes.Contains(field.DeclaringType!)
        && field.DeclaringType!.Assembly != typeof(StateProblems).Assembly;

    private static StateProblem? InType(string path, Type type, Type? owner, HashSet<Type> seen, int depth)
    {
        if (!seen.Add(type) || depth > MaxDepth)
        {
            return null;
        }

        if (type.IsAssignableTo(typeof(IStateOwner)))
        {
            return type.IsAssignableFrom(owner) ? null : new StateProblem(path, OnlyThroughPorts);
        }

        if (owner is null && type.IsAssignableTo(typeof(ISelfSaving)))
        {
            return new StateProblem(path, $"a {TypeCatalog.Spell(type)} belongs to its component, and cannot be sent");
        }

        if (Unsupported.Reason(type) is { } reason)
        {
            return new StateProblem(path, reason);
        }

        if (type.IsArray)
        {
            return InType(path, type.GetElementType()!, owner, seen, depth + 1);
        }

        if (
            type.IsPrimitive
            || type == typeof(string)
            || type.IsAssignableTo(typeof(Delegate))
            || type.IsAssignableTo(typeof(Type))
        )
        {
            return null;
        }

        foreach (FieldInfo field in Shape.FieldsOf(type).Where(field => !PlatformTypes.IsUnused(field)))
        {
            string further = IsShown(field) ? $"{path}.{Shape.NameOf(field)}" : path;
            if (InType(further, field.FieldType, owner, seen, depth + 1) is { } problem)
            {
                return problem;
            }
        }

        return null;
    }

    /// <summary>A breadth-first walk that remembers how it came to each object.</summary>
    private sealed class Search(object component, StateLayout layout, ModelObjects objects)
    {
        private readonly ObjectSet reached = new();
        private readonly List<(int From, FieldInfo? Field)> steps = [];

        public void Follow(object? value, int from, FieldInfo? field)
        {
            if (value is not null && value != component && reached.Add(value, out _))
            {
                steps.Add((from, field));
            }
        }

        public List<StateProblem> Run()
        {
            List<StateProblem> problems = [];
            for (int next = 0; next < reached.Count; next++)
            {
                object value = reached[next];
                ObjectType type = objects.Catalog.TypeOf(value);
                if (type.IsImmutable || IsAnchor(value, type))
                {
                    continue;
                }

                if ((type.Kind == ObjectKind.Component ? OnlyThroughPorts : type.WhyUnsupported) is { } reason)
                {
                    problems.Add(new StateProblem(PathTo(next), reason));
                }
                else
                {
                    FollowAll(value, type.Layout, next);
                }
            }

            return problems;
        }

        private bool IsAnchor(object value, ObjectType type) =>
            objects.Anchors.TryFind(value, type, out _)
            || Array.Exists(layout.MutableConstants, offset =>
                Shape.ReferenceAt(component, offset) is { } constant
                && objects.AnchorsUnder(constant).TryFind(value, type, out _)
            );

        private void FollowAll(object value, Layout fields, int from)
        {
            if (value is Delegate all)
            {
                foreach (Delegate call in all.GetInvocationList())
                {
                    Follow(call.Target, from, null);
                }
            }

            foreach (Slot slot in fields.Mutable)
            {
                if (value is not Array array)
                {
                    Follow(Shape.ReferenceAt(value, slot.Offset), from, slot.Leaf.Field);
                    continue;
                }

                for (int i = 0; i < array.Length; i++)
                {
                    Follow(
                        Shape.ReferenceAt(ref Shape.ElementAt(array, i, fields.Size), slot.Offset),
                        from,
                        slot.Leaf.Field
                    );
                }
            }
        }

        private string PathTo(int node)
        {
            List<string> names = [];
            for (; steps[node].From >= 0; node = steps[node].From)
            {
                if (IsShown(steps[node].Field))
                {
                    names.Add(Shape.NameOf(steps[node].Field!));
                }
            }

            names.Add(layout.Describe(steps[node].Field!));
            names.Reverse();
            return string.Join(
                '.',
                names.Count <= MaxSteps ? names : [.. names[..(MaxSteps / 2)], "…", .. names[^(MaxSteps / 2)..]]
            );
        }
    }
}
