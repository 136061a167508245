using System.Collections.Concurrent;
using System.Reflection;
using System.Text.RegularExpressions;
using Warpline.Randomness;
using Warpline.Types;

namespace Warpline.Serialization;

/// <summary>
/// Names a model's types and methods for another process, and finds them again under the allow-list. LPs share it.
/// </summary>
internal sealed partial class StoredTypes(TypeCatalog catalog)
{
    private const int MaxNameLength = 8192;
    private const BindingFlags Everything =
        BindingFlags.Public
        | BindingFlags.NonPublic
        | BindingFlags.Static
        | BindingFlags.Instance
        | BindingFlags.DeclaredOnly;

    private readonly ConcurrentDictionary<Type, string> names = [];
    private readonly ConcurrentDictionary<string, Type> types = [];
    private readonly ConcurrentDictionary<Type, (ObjectType Type, long Layout)> admitted = [];

    [GeneratedRegex(@", (Version|Culture|PublicKeyToken)=[^,\]]*")]
    private static partial Regex AssemblyDetails { get; }

    /// <summary>A type's name, with no versions in it.</summary>
    /// <exception cref="UnsaveableException">A reader could not find it by that name.</exception>
    public string NameOf(Type type) => names.GetOrAdd(type, unknown =>
        {
            string name = AssemblyDetails.Replace(unknown.AssemblyQualifiedName ?? "", "");
            return TryFind(name) == unknown
                ? name
                : throw new UnsaveableException(
                    $"{TypeCatalog.Spell(unknown)} is in no assembly that the model's code refers to"
                );
        });

    public Type Find(string name) =>
        types.TryGetValue(name, out Type? known)
            ? known
            : types.GetOrAdd(
                name,
                TryFind(name)
                    ?? throw new InvalidDataException(
                        $"{name[..Math.Min(name.Length, 200)]} is not among the types of this model's code."
                    )
            );

    /// <summary>A type whose objects are to be written or made, and the digest of its fields.</summary>
    /// <exception cref="UnsaveableException">It is not on the allow-list.</exception>
    public (ObjectType Type, long Layout) Admit(Type type) => admitted.GetOrAdd(type, unknown =>
        {
            ObjectType description = catalog.AdmitInstance(unknown);
            IEnumerable<string> fields = description.Layout.Leaves.Select(leaf =>
                $"{leaf.Field?.Name}:{(leaf.Reference is null ? leaf.Size : "ref")}"
            );
            return (description, (long)Hash.Text(string.Join(' ', fields)) | 1);
        });

    /// <summary>A method's name within its class, with the types of its parameters.</summary>
    public static string NameOf(MethodInfo method) =>
        (method.IsGenericMethod ? method.GetGenericMethodDefinition() : method).ToString()!;

    /// <summary>The method of a delegate. It must be the model's own, or one of .NET's that only computes.</summary>
    /// <exception cref="UnsaveableException">It is not.</exception>
    public MethodInfo FindMethod(Type declaring, string name, Type[] arguments)
    {
        bool computes =
            declaring.IsPrimitive
            || declaring == typeof(string)
            || declaring == typeof(Math)
            || declaring == typeof(MathF)
            || declaring == typeof(PortableMath)
            || declaring.IsAssignableTo(typeof(StringComparer))
            || declaring.Namespace?.StartsWith("System.Collections", StringComparison.Ordinal) == true;
        bool isEngineData =
            declaring.Assembly == typeof(StoredTypes).Assembly
            && declaring.IsPublic
            && Unsupported.Reason(declaring) is null;
        bool isOwn =
            declaring.Assembly != typeof(StoredTypes).Assembly && catalog.Assemblies.Contains(declaring.Assembly);
        MethodInfo? method =
            computes || isEngineData || isOwn
                ? Array.Find(declaring.GetMethods(Everything), candidate => NameOf(candidate) == name)
                : null;
        if (method is null)
        {
            throw new UnsaveableException(
                $"a delegate calls {TypeCatalog.Spell(declaring)}, which is not the model's own code; "
                    + $"wrap the call in a lambda"
            );
        }

        return method.IsGenericMethodDefinition ? method.MakeGenericMethod(arguments) : method;
    }

    private Type? TryFind(string name)
    {
        try
        {
            return name.Length > MaxNameLength
                ? null
                : Type.GetType(name, FindAssembly, typeResolver: null, throwOnError: false);
        }
        catch (Exception error)
            when (error is ArgumentException or IOException or TypeLoadException or BadImageFormatException)
        {
            return null;
        }
    }

    private Assembly? FindAssembly(AssemblyName name)
    {
        Assembly kernel = typeof(StoredTypes).Assembly;
        if (name.Name == kernel.GetName().Name)
        {
            return kernel;
        }

        return ModelAssemblies.IsPlatform(name.Name)
            ? Assembly.Load(new AssemblyName { Name = name.Name })
            : catalog.Assemblies.Find(name.Name);
    }
}
