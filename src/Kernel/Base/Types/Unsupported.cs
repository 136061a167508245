using System.Collections;
using System.Reflection;

namespace Warpline.Types;

/// <summary>
/// An object in a component's state or in a message cannot be copied or stored. The message says why.
/// </summary>
internal sealed class UnsaveableException(string reason) : InvalidOperationException(reason);

/// <summary>Knows the types whose instances cannot be restored exactly, by a rollback or in another process.</summary>
internal static class Unsupported
{
    private const string OutsideTheSimulation = "stands for something outside the simulation";

    /// <summary>
    /// Why no value of exactly this type can be state or a payload, or null. What it refers to is not considered.
    /// </summary>
    public static string? Reason(Type type)
    {
        string name = TypeCatalog.Spell(type);
        if (IsAddress(type))
        {
            return $"{name} {OutsideTheSimulation}";
        }

        if (type.IsArray || type.IsAssignableTo(typeof(Delegate)) || type.IsAssignableTo(typeof(Type)))
        {
            return null;
        }

        if (type.Assembly == typeof(Unsupported).Assembly && !IsEngineData(type))
        {
            return $"{name} is a part of the engine, and not of the model";
        }

        Type known = PlatformTypes.BaseOf(type);
        if (!PlatformTypes.Contains(known))
        {
            return null;
        }

        if (known.Name is "XoshiroImpl" or "ThreadSafeRandom")
        {
            return "a System.Random with no seed does not repeat; use the component's Random or a RandomStream";
        }

        if (known.Name is "Lookup`2" or "CollectionLookup`2" or "Grouping`2")
        {
            return $"{name} keeps hash codes that differ between processes; use a Dictionary of lists";
        }

        if (known.Name == "Builder" && PlatformTypes.IsHashOrdered(known.DeclaringType!))
        {
            return "the builder of an immutable hash table keeps hash codes that differ between processes; "
                + "keep the table itself";
        }

        return HoldsResource(known) ? $"{name} {OutsideTheSimulation}" : null;
    }

    public static bool IsAddress(Type type) =>
        type.IsPointer || type.IsFunctionPointer || type == typeof(nint) || type == typeof(nuint);

    private static bool IsEngineData(Type type) =>
        type.IsValueType
        || type.IsInterface
        || type.IsAssignableTo(typeof(IUndoableCollection))
        || type.IsAssignableTo(typeof(IStateOwner))
        || type.IsAssignableTo(typeof(ISelfSaving))
        || type.IsAssignableTo(typeof(Exception))
        || type.IsDefined(typeof(ImmutableAttribute), inherit: true)
        || type.Namespace is "Warpline.Randomness" or "Warpline.Tables";

    private static bool HoldsResource(Type type)
    {
        if (type.IsInterface)
        {
            return false;
        }

        bool isDisposable = type.IsAssignableTo(typeof(IDisposable)) && !type.IsAssignableTo(typeof(IEnumerator));
        MethodInfo? finalizer = type.GetMethod(
            "Finalize",
            BindingFlags.Instance | BindingFlags.NonPublic,
            Type.EmptyTypes
        );
        bool hasFinalizer = finalizer is not null && finalizer.DeclaringType != typeof(object);
        return isDisposable
            || hasFinalizer
            || type.IsAssignableTo(typeof(MemberInfo))
            || type.IsAssignableTo(typeof(Assembly));
    }
}
