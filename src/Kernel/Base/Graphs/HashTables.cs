using System.Collections;
using System.Collections.Frozen;
using System.Collections.Immutable;
using System.Reflection;
using System.Runtime.CompilerServices;
using Warpline.Types;

namespace Warpline.Graphs;

/// <summary>
/// Repairs one type of .NET's hash tables after a field-by-field copy. The copy holds the hash codes that its keys had
/// before, and those differ for strings in another process, and for a copy of an object that is known by its identity.
/// </summary>
/// <remarks>
/// A <see cref="Dictionary{TKey, TValue}"/> or <see cref="HashSet{T}"/> enumerates its entries in the order of its
/// array, and a new entry takes the place that was freed last. Adding the items to a new table would lose those free
/// places, and so change the order after later changes. So only the hash codes and the buckets are made again, in
/// place.
/// </remarks>
internal abstract class HashTables : ITypeAttachment<HashTables>
{
    private const BindingFlags Private = BindingFlags.Instance | BindingFlags.NonPublic;

    /// <summary>Whether the type is a hash table.</summary>
    public virtual bool IsTable => true;

    /// <summary>Whether a copy within one process shares its keys with the original, and so needs no repair.</summary>
    public bool HasImmutableKeys { get; private set; }

    public static HashTables For(ObjectType type, TypeCatalog catalog)
    {
        Type known = PlatformTypes.BaseOf(type.Type);
        while (known.Namespace == "System.Collections.Frozen" && !known.IsPublic)
        {
            known = known.BaseType!;
        }

        Type[] arguments = known.GenericTypeArguments;
        Type? repairer = (PlatformTypes.Contains(known) ? known.Name : "") switch
        {
            "Dictionary`2" or "HashSet`1" => typeof(InPlace<>).MakeGenericType(arguments[0]),
            "OrderedDictionary`2" or "ConcurrentDictionary`2" or nameof(Hashtable) => typeof(Refilled),
            "ImmutableDictionary`2" or "FrozenDictionary`2" => typeof(RebuiltMap<,>).MakeGenericType(arguments),
            "ImmutableHashSet`1" or "FrozenSet`1" => typeof(RebuiltSet<>).MakeGenericType(arguments),
            _ => null,
        };
        if (repairer is null)
        {
            return new NoTable();
        }

        var made = (HashTables)Activator.CreateInstance(repairer, nonPublic: true)!;
        made.HasImmutableKeys = arguments.Length > 0 && catalog.IsImmutable(arguments[0]);
        made.Prepare(known);
        return made;
    }

    /// <summary>Repairs a table. Its keys and its comparer must be complete.</summary>
    public abstract void Rehash(object table);

    protected virtual void Prepare(Type known) { }

    /// <summary>Gives an immutable table the fields of a new one, since other objects refer to it already.</summary>
    private static void Overwrite(object table, object rebuilt)
    {
        if (table.GetType() != rebuilt.GetType())
        {
            throw new InvalidDataException(
                $"A {TypeCatalog.Spell(table.GetType())} cannot be rebuilt by this version of .NET."
            );
        }

        foreach (FieldInfo field in Shape.FieldsOf(table.GetType()))
        {
            field.SetValue(table, field.GetValue(rebuilt));
        }
    }

    private sealed class NoTable : HashTables
    {
        public override bool IsTable => false;

        public override void Rehash(object table) { }
    }

    private sealed class InPlace<TKey> : HashTables
    {
        private FieldInfo buckets = null!;
        private FieldInfo entries = null!;
        private FieldInfo count = null!;
        private FieldInfo comparer = null!;
        private int entrySize;
        private int hashCodeOffset;
        private int nextOffset;
        private int keyOffset;

        public override void Rehash(object table)
        {
            if (buckets.GetValue(table) is not int[] firsts || entries.GetValue(table) is not Array all)
            {
                return;
            }

            var keys = (IEqualityComparer<TKey>?)comparer.GetValue(table) ?? EqualityComparer<TKey>.Default;
            int used = (int)count.GetValue(table)!;
            if ((uint)used > (uint)all.Length || firsts.Length == 0)
            {
                throw new InvalidDataException("A hash table has more entries than room.");
            }

            Array.Clear(firsts);
            for (int i = 0; i < used; i++)
            {
                ref byte entry = ref Shape.ElementAt(all, i, entrySize);
                ref int next = ref Unsafe.As<byte, int>(ref Unsafe.Add(ref entry, nextOffset));

                // A link below -1 marks a free entry. A bucket holds the number of its first entry plus 1.
                if (next < -1)
                {
                    continue;
                }

                TKey key = Unsafe.As<byte, TKey>(ref Unsafe.Add(ref entry, keyOffset));
                uint hashCode = key is null ? 0 : (uint)keys.GetHashCode(key);
                Unsafe.As<byte, uint>(ref Unsafe.Add(ref entry, hashCodeOffset)) = hashCode;
                ref int first = ref firsts[hashCode % (uint)firsts.Length];
                next = first - 1;
                first = i + 1;
            }
        }

        protected override void Prepare(Type known)
        {
            buckets = Find(known, "_buckets");
            entries = Find(known, "_entries");
            count = Find(known, "_count");
            comparer = Find(known, "_comparer");
            Type entry = entries.FieldType.GetElementType()!;
            entrySize = Shape.SizeOf(entry);
            hashCodeOffset = Shape.OffsetOf(entry, Find(entry, "hashCode"));
            nextOffset = Shape.OffsetOf(entry, Find(entry, "next"));
            FieldInfo key = Find(entry, known.Name == "HashSet`1" ? "value" : "key");
            keyOffset = key.FieldType == typeof(TKey) ? Shape.OffsetOf(entry, key) : throw Changed(known);
        }

        private static FieldInfo Find(Type type, string name) =>
            type.GetField(name, Private | BindingFlags.Public | BindingFlags.IgnoreCase) ?? throw Changed(type);

        private static UnsaveableException Changed(Type type) =>
            new($"{TypeCatalog.Spell(type)} has other fields in this version of .NET than Warpline knows");
    }

    private sealed class Refilled : HashTables
    {
        public override void Rehash(object table)
        {
            var map = (IDictionary)table;
            List<DictionaryEntry> all = [];
            foreach (DictionaryEntry entry in map)
            {
                all.Add(entry);
            }

            // A table whose keys hash as before is left alone, since refilling may change its order.
            if (all.TrueForAll(entry => map.Contains(entry.Key)))
            {
                return;
            }

            map.Clear();
            all.ForEach(entry => map.Add(entry.Key, entry.Value));
        }
    }

    private sealed class RebuiltMap<TKey, TValue> : HashTables
        where TKey : notnull
    {
        public override void Rehash(object table)
        {
            var map = (IReadOnlyDictionary<TKey, TValue>)table;
            if (map.Keys.All(map.ContainsKey))
            {
                return;
            }

            KeyValuePair<TKey, TValue>[] all = [.. map];
            Overwrite(
                table,
                table is ImmutableDictionary<TKey, TValue> immutable
                    ? ImmutableDictionary.CreateRange(immutable.KeyComparer, immutable.ValueComparer, all)
                    : all.ToFrozenDictionary(((FrozenDictionary<TKey, TValue>)table).Comparer)
            );
        }
    }

    private sealed class RebuiltSet<T> : HashTables
    {
        public override void Rehash(object table)
        {
            var set = (IReadOnlySet<T>)table;
            if (set.All(set.Contains))
            {
                return;
            }

            T[] all = [.. set];
            Overwrite(
                table,
                table is ImmutableHashSet<T> immutable
                    ? ImmutableHashSet.CreateRange(immutable.KeyComparer, all)
                    : all.ToFrozenSet(((FrozenSet<T>)table).Comparer)
            );
        }
    }
}
