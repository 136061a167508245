using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Warpline.Types;

namespace Warpline.Graphs;

/// <summary>
/// What all of a model's LPs share about its objects: their types, the anchors, and what is known of large values.
/// </summary>
internal sealed class ModelObjects(TypeCatalog catalog)
{
    private readonly ConditionalWeakTable<object, AnchorIndex> constants = [];
    private readonly Lock indexing = new();
    private readonly ConcurrentDictionary<int, bool> sentRoots = [];

    public TypeCatalog Catalog => catalog;

    /// <summary>The model's statics and parameters, and what its factories capture.</summary>
    public AnchorIndex Anchors { get; } = new(catalog);

    /// <summary>The immutable values that are large enough to be worth measuring only once.</summary>
    public ConditionalWeakTable<object, ValueFacts> LargeValues { get; } = [];

    /// <summary>
    /// Whether a payload's digest is made of its parts' digests, so that a shared part is digested only once.
    /// </summary>
    public bool DigestsByParts { get; init; }

    /// <summary>
    /// The roots of the anchors that messages have referred to, and that nothing has promised to be constant.
    /// </summary>
    public IEnumerable<int> SentRoots => sentRoots.Keys;

    /// <summary>The anchors under the value of one of a component's constant fields. Components that share the value
    /// share these.
    /// </summary>
    public AnchorIndex AnchorsUnder(object constant)
    {
        if (constants.TryGetValue(constant, out AnchorIndex? known))
        {
            return known;
        }

        // A large table that many components share would otherwise be indexed by every LP at once.
        lock (indexing)
        {
            return constants.GetValue(constant, value =>
            {
                var index = new AnchorIndex(catalog);
                index.Add("", value, AnchorScope.Constant, Anchors);
                return index;
            });
        }
    }

    /// <summary>
    /// Whether an object is known by its identity in every process, so that a message refers to it and does not copy
    /// it.
    /// </summary>
    public bool IsShared(object value, ObjectType type)
    {
        if (!Anchors.TryFind(value, type, out Anchor anchor))
        {
            return type.StaticFieldOf(value) is not null;
        }

        if (!anchor.IsConstant && !sentRoots.ContainsKey(anchor.Root))
        {
            sentRoots[anchor.Root] = true;
        }

        return true;
    }
}
