using Warpline.Graphs;
using Warpline.Types;

namespace Warpline.Events;

/// <summary>
/// Gives one LP's boxed payloads their value semantics and their digests. A message is a value: its receiver gets it as
/// it was when it was sent, and may change it. So one that can change is copied when it is sent, and again for each
/// handler that gets it, since a rollback may deliver it once more. An immutable one is never copied.
/// </summary>
internal sealed class PayloadPacker
{
    /// <summary>
    /// A value whose shared parts would make a tree of more objects than this is digested by parts. Its tree digest
    /// would take minutes for each message, so no released fingerprint can depend on that.
    /// </summary>
    private const long MaxObjectsAsTree = 1L << 30;

    private readonly ModelObjects objects;
    private readonly ValueTest values;
    private readonly GraphCopier copier;
    private readonly GraphDigest graphDigest;

    public PayloadPacker(ModelObjects objects)
    {
        this.objects = objects;
        values = new ValueTest(objects);
        copier = new GraphCopier(objects, values);
        graphDigest = new GraphDigest(objects, values);
    }

    /// <summary>Packs a message.</summary>
    /// <param name="value">What the handler sends.</param>
    /// <param name="isStruct">Whether it was boxed only to be sent, so that nothing else can change it.</param>
    /// <param name="box">What the event must keep.</param>
    public Payload PackMessage(object? value, bool isStruct, out object box)
    {
        box = value ?? throw Null();
        if (TryPackValue(box, isStruct, out Payload payload))
        {
            return payload;
        }

        box = Copy(value);
        return Payload.OfBox(graphDigest.Of(box, out long bytes), bytes, isMutable: box != value);
    }

    /// <summary>
    /// Packs a timer's value. That is a part of its component's state, and its handler gets it from there. One that can
    /// change is therefore neither copied nor digested: it may differ by the time that the timer is cancelled.
    /// </summary>
    public Payload PackTimer(object? value, bool isStruct, out object box)
    {
        box = value ?? throw Null();
        if (TryPackValue(box, isStruct, out Payload payload))
        {
            return payload;
        }

        box = string.Empty;
        return Payload.OfBox(objects.Catalog.TypeOf(value).NameDigest, 0, isMutable: true);
    }

    /// <summary>A copy that shares nothing with the original that could change.</summary>
    public object Copy(object value)
    {
        try
        {
            return copier.Copy(value);
        }
        catch (UnsaveableException error)
        {
            throw new RuleException($"The {TypeCatalog.Spell(value.GetType())} cannot be sent: {error.Message}.");
        }
    }

    /// <summary>The facts of a box that was packed as a large value, here or in another process.</summary>
    public ValueFacts? FactsOf(object box)
    {
        if (objects.LargeValues.TryGetValue(box, out ValueFacts? known))
        {
            return known;
        }

        ValueFacts? facts = values.Meter.Measure(new Child(box, IsFrozen: true));
        values.Forget();
        return facts;
    }

    private static ArgumentNullException Null() => new("value", "A payload cannot be null.");

    private bool TryPackValue(object value, bool isStruct, out Payload payload)
    {
        var root = new Child(value, IsFrozen: isStruct);
        TreeDigest tree = values.Tree;
        TreeOutcome outcome = tree.Take(root, ValueMeter.LargeBytes);
        payload = Payload.OfBox(tree.Digest, tree.Bytes, isMutable: false);
        if (outcome != TreeOutcome.GaveUp)
        {
            return outcome == TreeOutcome.Done;
        }

        ValueFacts? facts = values.Meter.Measure(root);
        values.Forget();
        if (facts is null)
        {
            return false;
        }

        // A large value is often sent on as it is, and is then known by its root.
        bool isLarge = facts.OwnBytes >= ValueMeter.LargeBytes || facts.LargeParts.Length > 0;
        if (isLarge)
        {
            facts = objects.LargeValues.GetOrAdd(value, facts);
        }

        bool asTree = facts.HasTreeDigest && facts.ObjectsAsTree <= MaxObjectsAsTree && !objects.DigestsByParts;
        ulong digest =
            asTree && tree.Take(root, long.MaxValue, cached: true) == TreeOutcome.Done ? tree.Digest : facts.Digest;
        payload = isLarge ? Payload.OfLargeValue(digest) : Payload.OfBox(digest, facts.OwnBytes, isMutable: false);
        return true;
    }
}
