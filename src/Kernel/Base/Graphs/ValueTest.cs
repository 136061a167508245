namespace Warpline.Graphs;

/// <summary>
/// Tells whether a part of a mutable graph is a value, and digests it if so. Most values are small, and a
/// <see cref="TreeDigest"/> answers for those with no table of objects.
/// </summary>
internal sealed class ValueTest(ModelObjects objects)
{
    public TreeDigest Tree { get; } = new(objects);

    public ValueMeter Meter { get; } = new(objects);

    /// <summary>Returns whether an object is a value.</summary>
    /// <param name="child">The object.</param>
    /// <param name="digest">Its digest.</param>
    /// <param name="bytes">About how much memory it takes, without the large parts, which are usually shared.</param>
    public bool TryDigest(in Child child, out ulong digest, out long bytes)
    {
        TreeOutcome outcome = Tree.Take(child, ValueMeter.LargeBytes);
        digest = Tree.Digest;
        bytes = Tree.Bytes;
        if (outcome != TreeOutcome.GaveUp)
        {
            return outcome == TreeOutcome.Done;
        }

        ValueFacts? facts = Meter.Measure(child);
        digest = facts?.Digest ?? 0;
        bytes = facts?.OwnBytes ?? 0;
        return facts is not null;
    }

    /// <inheritdoc cref="ValueMeter.Forget"/>
    public void Forget() => Meter.Forget();
}
