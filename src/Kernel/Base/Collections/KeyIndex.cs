using Warpline.Types;

namespace Warpline;

/// <summary>
/// Finds an item of a map or a set by its key. Hash codes differ between processes, so it is never saved, and is built
/// when first needed.
/// </summary>
internal struct KeyIndex<TKey>
    where TKey : notnull
{
    private const int MaxKeyDepth = 8;

    /// <summary>
    /// Whether a key's hash code can be trusted during a rollback. The fields of an object may be restored after the
    /// collection that holds it, so its hash code may then be that of a later time.
    /// </summary>
    private static readonly bool HasStableKeys = IsStable(typeof(TKey), depth: 0);

    public Dictionary<TKey, int>? Positions;
    public Removals? Removals;

    /// <summary>Finds the positions of keys that are given in order, and keeps them.</summary>
    public Dictionary<TKey, int> Build(int count, Func<int, TKey> keyAt)
    {
        Positions = new Dictionary<TKey, int>(count);
        for (int position = 0; position < count; position++)
        {
            Positions.Add(keyAt(position), position);
        }

        return Positions;
    }

    /// <summary>All of a collection's items are being removed, the last first.</summary>
    public readonly void Clear(int count)
    {
        for (int last = count - 1; last >= 0; last--)
        {
            Removals?.Add(last, last);
        }

        Positions?.Clear();
    }

    /// <summary>An undo is about to take a key from its position.</summary>
    public void Forget(TKey key)
    {
        if (HasStableKeys)
        {
            Positions?.Remove(key);
        }
        else
        {
            Positions = null;
        }
    }

    /// <summary>An undo has put a key back at a position.</summary>
    public void Restore(TKey key, int position)
    {
        if (HasStableKeys)
        {
            Positions?[key] = position;
        }
        else
        {
            Positions = null;
        }
    }

    private static bool IsStable(Type type, int depth)
    {
        if (
            type.IsPrimitive
            || type.IsEnum
            || type == typeof(string)
            || type.IsDefined(typeof(ImmutableAttribute), inherit: true)
        )
        {
            return true;
        }

        if (type.IsArray)
        {
            return true;
        }

        if (depth > MaxKeyDepth || type.IsInterface || type == typeof(object))
        {
            return false;
        }

        // A sealed class that keeps the hash code of object is known by its identity, which a rollback keeps.
        if (type.IsSealed && type.GetMethod(nameof(GetHashCode), Type.EmptyTypes)?.DeclaringType == typeof(object))
        {
            return true;
        }

        return Shape
            .FieldsOf(type)
            .All(field => (type.IsValueType || field.IsInitOnly) && IsStable(field.FieldType, depth + 1));
    }
}
