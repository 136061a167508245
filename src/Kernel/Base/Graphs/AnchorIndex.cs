using System.Runtime.CompilerServices;
using Warpline.Randomness;
using Warpline.Types;

namespace Warpline.Graphs;

/// <summary>
/// An object that every process has its own instance of, and that is therefore stored and sent as a name.
/// </summary>
/// <param name="Id">A digest of the path to it from its root, which is the same in every process.</param>
/// <param name="Root">The number of the root.</param>
/// <param name="IsConstant">Whether the model has promised that it never changes.</param>
internal readonly record struct Anchor(ulong Id, int Root, bool IsConstant);

/// <summary>Which of the objects that a root reaches are anchors.</summary>
internal enum AnchorScope
{
    /// <summary>All of them. The root is promised to be constant.</summary>
    Constant,

    /// <summary>
    /// All of them. The root should not change, but nothing has promised that: it is a static or a parameter.
    /// </summary>
    Shared,

    /// <summary>
    /// Only those that cannot be a component's own state: immutable objects, delegates and their closures.
    /// </summary>
    Captured,
}

/// <summary>
/// Finds the anchors under some roots, such as static fields, and names them. An object that is a static, a parameter
/// or a constant must come back from a checkpoint or another node as that same object, and not as a copy. Every process
/// builds the same objects before the first event, so the path from a root identifies one in all of them.
/// </summary>
/// <remarks>It is filled by one thread and then only read.</remarks>
internal sealed class AnchorIndex(TypeCatalog catalog)
{
    private readonly Dictionary<object, Anchor> anchors = new(ReferenceEqualityComparer.Instance);
    private readonly Dictionary<ulong, object> objects = [];
    private readonly HashSet<ObjectType> types = [];
    private readonly Dictionary<ObjectType, bool> fitting = [];
    private readonly List<Root> roots = [];

    /// <summary>
    /// Whether the objects of a type are searched for further anchors, where they are not promised to be constant.
    /// </summary>
    public Func<Type, bool> LooksInto { get; set; } = _ => true;

    public bool TryFind(object value, ObjectType type, out Anchor anchor)
    {
        anchor = default;
        return anchors.Count > 0 && types.Contains(type) && anchors.TryGetValue(value, out anchor);
    }

    public object? Resolve(ulong id) => objects.GetValueOrDefault(id);

    /// <summary>A root as messages name it.</summary>
    public string NameOf(int root) => roots[root].Name;

    /// <summary>
    /// Adds the anchors that a value reaches. One that an earlier root reached keeps the name that it has.
    /// </summary>
    /// <param name="name">Names the root, the same in every process.</param>
    /// <param name="value">Its value.</param>
    /// <param name="scope">Which objects are anchors.</param>
    /// <param name="other">
    /// Under a captured root, mutable objects that are known to be constants. Under a constant root, the anchors that
    /// have names already.
    /// </param>
    public void Add(string name, object? value, AnchorScope scope, AnchorIndex? other = null)
    {
        if (value is null or string)
        {
            return;
        }

        var root = new Root(name);
        roots.Add(root);
        var seen = new ObjectSet();
        List<(ulong Id, bool IsImmutable, bool IsFrozen)> places = [(Hash.Text(name), false, false)];
        List<Child> children = [];
        seen.Add(value, out _);
        for (int next = 0; next < seen.Count; next++)
        {
            object one = seen[next];
            ObjectType type = catalog.TypeOf(one);
            bool isInOther = other?.TryFind(one, type, out _) == true;
            bool hasName = anchors.ContainsKey(one) || (isInOther && scope == AnchorScope.Constant);
            if (hasName || type.Kind is ObjectKind.Component or ObjectKind.Type)
            {
                continue;
            }

            (ulong id, bool isImmutable, bool isFrozen) = places[next];
            isImmutable |= type.IsImmutable;
            bool isOfFactory = scope == AnchorScope.Captured && IsClosure(type);
            bool isPromised = scope == AnchorScope.Constant || isInOther || isOfFactory;
            bool isInScope = isImmutable || scope == AnchorScope.Shared;
            if (isPromised || (isInScope && Fits(type)))
            {
                anchors[one] = new Anchor(id, roots.Count - 1, IsConstant: isPromised || isImmutable);
                objects[id] = one;
                types.Add(type);
                if (!isPromised && !isImmutable && !isFrozen && !type.HasFixedFields)
                {
                    root.Mutable.Add(one);
                }
            }

            if ((!isPromised && !LooksInto(type.Type)) || !ReadChildren(one, type, children))
            {
                continue;
            }

            for (int i = 0; i < children.Count; i++)
            {
                Child child = children[i];
                if (child.Value is not (null or string) && seen.Add(child.Value, out _))
                {
                    places.Add((Hash.Pair(id, (ulong)i + 1), isImmutable || child.IsImmutable, child.IsFrozen));
                }
            }
        }

        root.Digest = DigestOf(root);
    }

    /// <summary>Whether some anchor under a root is no longer as it was before the first event.</summary>
    public bool HasChanged(int root) => DigestOf(roots[root]) != roots[root].Digest;

    /// <summary>A factory must depend only on the index, so the variables that it captures do not change.</summary>
    private static bool IsClosure(ObjectType type) =>
        type.Kind == ObjectKind.Delegate || type.Type.Name.StartsWith("<>c", StringComparison.Ordinal);

    /// <summary>Whether an object of a type could be in the state or in a payload.</summary>
    private bool Fits(ObjectType type)
    {
        if (!fitting.TryGetValue(type, out bool fits))
        {
            fits = catalog.Fits(type.Type);
            fitting[type] = fits;
        }

        return fits;
    }

    /// <summary>
    /// Replaces a list's contents with what an object refers to. Returns false if there is nothing to follow.
    /// </summary>
    private bool ReadChildren(object value, ObjectType type, List<Child> children)
    {
        children.Clear();

        bool hasReferences = type.Kind == ObjectKind.Delegate || type.Layout.References.Length > 0;
        return hasReferences
            && type.WhyUnsupported is null
            && !PlatformTypes.IsMachinery(type.Type)
            && TryRead(value, type, children) is not null;
    }

    private ulong? TryRead(object value, ObjectType type, List<Child> children)
    {
        try
        {
            return type.Attachment<Contents>(catalog).Read(value, children, out _);
        }
        catch (Exception error) when (error is InvalidOperationException or NotSupportedException)
        {
            // Another thread is changing this collection, or it cannot be enumerated.
            return null;
        }
    }

    private ulong DigestOf(Root root)
    {
        ulong digest = 0;
        List<Child> children = [];
        foreach (object one in root.Mutable)
        {
            children.Clear();
            digest = Digests.AddWord(digest, TryRead(one, catalog.TypeOf(one), children) ?? 0);
            foreach (Child child in children)
            {
                digest = Digests.AddWord(digest, (ulong)RuntimeHelpers.GetHashCode(child.Value));
            }
        }

        return digest;
    }

    private sealed class Root(string name)
    {
        public string Name => name;

        /// <summary>The anchors under it that could change.</summary>
        public List<object> Mutable { get; } = [];

        public ulong Digest { get; set; }
    }
}
