using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Warpline.Randomness;

namespace Warpline.Types;

/// <summary>
/// One model's types. It describes each type whose objects the engine meets, and keeps the allow-list: the types that
/// the model's state and payloads can hold, which are the only ones that are ever made from bytes. LPs share it.
/// </summary>
internal sealed class TypeCatalog(ModelAssemblies assemblies)
{
    /// <summary>
    /// A generic type can refer to ever larger instances of itself, so a search among types stops at this many.
    /// </summary>
    public const int MaxTypes = 10_000;

    private const int RecentTypes = 256;

    private readonly Mutability mutability = new(assemblies);
    private readonly ConcurrentDictionary<Type, ObjectType> described = [];
    private readonly ConcurrentDictionary<Type, HashSet<Type>> closures = [];
    private readonly ObjectType?[] recent = new ObjectType?[RecentTypes];

    // The declared types of all slots in the state and the payloads.
    private readonly HashSet<Type> declared = [];

    public ModelAssemblies Assemblies => assemblies;

    /// <summary>A type as people write it, with no namespace.</summary>
    public static string Spell(Type type) =>
        type switch
        {
            { IsArray: true } => $"{Spell(type.GetElementType()!)}[{new string(',', type.GetArrayRank() - 1)}]",
            { IsGenericType: true } =>
                $"{type.Name.Split('`')[0]}<{string.Join(", ", type.GetGenericArguments().Select(Spell))}>",
            _ => type.Name,
        };

    /// <inheritdoc cref="Mutability.IsImmutable(Type)"/>
    public bool IsImmutable(Type declaredType) => mutability.IsImmutable(declaredType);

    /// <inheritdoc cref="Mutability.AreInstancesImmutable(Type)"/>
    public bool AreInstancesImmutable(Type type) => mutability.AreInstancesImmutable(type);

    public Slot SlotOf(Leaf leaf) =>
        new(
            leaf,
            IsImmutable: Array.Exists(leaf.Structs, IsImmutable) || IsImmutable(leaf.Reference!),
            IsFrozen: leaf.Structs is [var holder, ..] && PlatformTypes.IsImmutableArray(holder)
        );

    /// <summary>
    /// The type of an object. It is asked for every object that is copied, so a small cache stands before the
    /// dictionary.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ObjectType TypeOf(object instance)
    {
        // The word before an object's first field identifies its type.
        nint handle = Unsafe.Add(ref Unsafe.As<byte, nint>(ref Shape.Data(instance)), -1);
        int place = (int)(((ulong)handle * Hash.Golden) >> 56);
        ObjectType? type = recent[place];
        if (type is null || (object)type.Type != instance.GetType())
        {
            type = Describe(instance.GetType());
            recent[place] = type;
        }

        return type;
    }

    public ObjectType Describe(Type type) =>
        described.GetOrAdd(type, static (unknown, catalog) => new ObjectType(unknown, catalog), this);

    /// <summary>
    /// The declared types of a variable and of all that can be reached from it, with the subtypes that the model's code
    /// has. Behind <c>object</c>, a delegate or one of .NET's interfaces there may be anything else too.
    /// </summary>
    public IReadOnlySet<Type> Closure(Type type) => closures.GetOrAdd(type, FindClosure);

    /// <summary>Whether an object of one type may be reached from a variable of another.</summary>
    public bool CanReach(Type from, Type to) =>
        Closure(from).Any(part => part.IsAssignableFrom(to) || part.IsAssignableTo(typeof(Delegate)));

    /// <summary>Puts on the allow-list all that a variable of this type can hold.</summary>
    public void Admit(Type declaredType)
    {
        IReadOnlySet<Type> closure = Closure(declaredType);
        lock (declared)
        {
            declared.UnionWith(closure);
        }
    }

    /// <summary>The declared types on the allow-list.</summary>
    public Type[] Admitted()
    {
        lock (declared)
        {
            return [.. declared];
        }
    }

    /// <summary>Whether an object of this type fits some slot of the state or the payloads.</summary>
    public bool Fits(Type type)
    {
        lock (declared)
        {
            // A delegate's target may be of any class.
            return declared.Contains(type)
                || declared.Any(slot => slot.IsAssignableFrom(type) || slot.IsAssignableTo(typeof(Delegate)));
        }
    }

    /// <summary>
    /// Checks that objects of a type may leave the process, or be made from bytes, and admits what they can hold.
    /// </summary>
    /// <exception cref="UnsaveableException">They may not.</exception>
    public ObjectType AdmitInstance(Type type)
    {
        if (Unsupported.Reason(type) is { } reason)
        {
            throw new UnsaveableException(reason);
        }

        bool isDeclared;
        lock (declared)
        {
            isDeclared = declared.Contains(type);
        }

        if (!Fits(type) || !IsOwnOrData(type, isDeclared))
        {
            throw new UnsaveableException(
                $"{Spell(type)} is not among the types that this model's state and payloads declare"
            );
        }

        ObjectType description = Describe(type);
        if (description.WhyUnsupported is { } why)
        {
            throw new UnsaveableException(why);
        }

        Admit(type);
        return description;
    }

    private bool IsOwnOrData(Type type, bool isDeclared)
    {
        if (type.IsArray)
        {
            return true;
        }

        if (PlatformTypes.Contains(type) && ModelAssemblies.IsPlatform(type.Assembly.GetName().Name))
        {
            return isDeclared || PlatformTypes.IsData(type);
        }

        return type.Assembly == typeof(TypeCatalog).Assembly || assemblies.Contains(type.Assembly);
    }

    private HashSet<Type> FindClosure(Type root)
    {
        HashSet<Type> found = [root];
        Queue<Type> open = new([root]);
        while (found.Count < MaxTypes && open.TryDequeue(out Type? type))
        {
            foreach (Type part in PartsOf(type).Where(found.Add))
            {
                open.Enqueue(part);
            }
        }

        return found;
    }

    private IEnumerable<Type> PartsOf(Type type)
    {
        if (type.IsArray)
        {
            return [type.GetElementType()!];
        }

        bool isLeaf =
            type.IsPrimitive
            || type.IsEnum
            || type == typeof(string)
            || type == typeof(object)
            || type.IsAssignableTo(typeof(Delegate))
            || type.IsAssignableTo(typeof(Type));
        if (isLeaf || type.IsAssignableTo(typeof(IStateOwner)) || Unsupported.Reason(type) is not null)
        {
            return [];
        }

        IEnumerable<Type> held = Shape
            .FieldsOf(type)
            .Where(field => !PlatformTypes.IsUnused(field))
            .Select(field => field.FieldType);

        // An interface such as IReadOnlyList<T> has no fields, but what stands behind it holds its type arguments.
        if (PlatformTypes.Contains(type))
        {
            return held.Concat(type.GenericTypeArguments);
        }

        return held.Concat(assemblies.SubtypesOf(type).Where(subtype => !subtype.ContainsGenericParameters));
    }
}
