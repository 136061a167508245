namespace Warpline.Types;

/// <summary>
/// Finds which instance of a generic class, such as <c>Some&lt;T&gt;</c>, is a subtype of a given type, such as
/// <c>Option&lt;int&gt;</c>.
/// </summary>
internal static class GenericSubtypes
{
    /// <summary>
    /// The candidate as a proper subtype, or null if it cannot be one. It stays open if the type leaves one of its
    /// arguments free.
    /// </summary>
    public static Type? AsSubtype(Type candidate, Type type)
    {
        if (!candidate.ContainsGenericParameters)
        {
            return candidate != type && candidate.IsAssignableTo(type) ? candidate : null;
        }

        if (candidate.IsAbstract)
        {
            return null;
        }

        foreach (Type ancestor in type.IsInterface ? candidate.GetInterfaces() : BasesOf(candidate))
        {
            Dictionary<Type, Type> bound = [];
            if (!Unify(ancestor, type, bound))
            {
                continue;
            }

            if (!candidate.GetGenericArguments().All(bound.ContainsKey))
            {
                return candidate;
            }

            try
            {
                return candidate.MakeGenericType([
                    .. candidate.GetGenericArguments().Select(parameter => bound[parameter]),
                ]);
            }
            catch (ArgumentException)
            {
                // The candidate's constraints rule these arguments out.
            }
        }

        return null;
    }

    /// <summary>A type's base classes, the nearest first.</summary>
    public static IEnumerable<Type> BasesOf(Type type) =>
        type.BaseType is { } parent ? BasesOf(parent).Prepend(parent) : [];

    private static bool Unify(Type pattern, Type actual, Dictionary<Type, Type> bound)
    {
        if (pattern.IsGenericParameter)
        {
            return bound.TryAdd(pattern, actual) || bound[pattern] == actual;
        }

        if (!pattern.ContainsGenericParameters)
        {
            return pattern == actual;
        }

        if (pattern.IsArray)
        {
            return actual.IsArray && Unify(pattern.GetElementType()!, actual.GetElementType()!, bound);
        }

        return actual.IsGenericType
            && pattern.IsGenericType
            && pattern.GetGenericTypeDefinition() == actual.GetGenericTypeDefinition()
            && pattern
                .GetGenericArguments()
                .Zip(actual.GetGenericArguments())
                .All(pair => Unify(pair.First, pair.Second, bound));
    }
}
