using System.Runtime.InteropServices;
using Warpline.Types;

namespace Warpline.Graphs;

/// <summary>
/// Finds out whether an object is a value, and if so its <see cref="ValueFacts"/>. It looks at each object once, and
/// not at all at the large values that it has met before, so a shared table or a long persistent list costs nothing
/// again.
/// </summary>
internal sealed class ValueMeter(ModelObjects objects)
{
    /// <summary>
    /// A part is large, and is remembered, if it has this many bytes that are in no smaller large part.
    /// </summary>
    public const int LargeBytes = 1024;

    /// <summary>
    /// Null for an object that is no value, and for one that is still being measured, which a cycle would meet.
    /// </summary>
    private Dictionary<object, ValueFacts?> measured = new(ReferenceEqualityComparer.Instance);
    private readonly List<Frame> open = [];
    private readonly List<Child> children = [];

    /// <summary>
    /// The facts of a value, or null if the object is none. Results are kept until <see cref="Forget"/>.
    /// </summary>
    public ValueFacts? Measure(in Child root)
    {
        // The walk is depth first, with a stack of its own, since a chain may have millions of links.
        ValueFacts? result = Enter(root);
        while (open.Count > 0)
        {
            ref Frame frame = ref CollectionsMarshal.AsSpan(open)[^1];
            if (frame.HasEntered)
            {
                // The child that was entered last has been measured.
                if (result is null)
                {
                    return Abandon();
                }

                frame.Add(result);
                frame.HasEntered = false;
            }

            if (frame.NextChild == children.Count)
            {
                result = Leave();
                continue;
            }

            Child child = children[frame.NextChild++];
            if (child.Value is null)
            {
                frame.Digest = Digests.AddNull(frame.Digest);
                continue;
            }

            frame.HasEntered = true;
            result = Enter(child with { IsImmutable = child.IsImmutable || frame.IsImmutable });
        }

        return result;
    }

    /// <summary>Lets go of the objects that were measured.</summary>
    public void Forget()
    {
        if (measured.Count > LargeBytes)
        {
            measured = new(ReferenceEqualityComparer.Instance);
        }
        else if (measured.Count > 0)
        {
            measured.Clear();
        }
    }

    /// <summary>
    /// Returns the facts if they are known. If it opens a frame instead, what it returns does not matter.
    /// </summary>
    private ValueFacts? Enter(in Child child)
    {
        object value = child.Value!;
        ObjectType type = objects.Catalog.TypeOf(value);
        bool isImmutable = child.IsImmutable || type.IsImmutable;
        bool isFixed = isImmutable || child.IsFrozen || type.HasFixedFields;
        if (!isFixed || type.WhyUnsupported is not null || type.Kind == ObjectKind.Component)
        {
            return null;
        }

        if (measured.TryGetValue(value, out ValueFacts? facts) || objects.LargeValues.TryGetValue(value, out facts))
        {
            return facts;
        }

        measured[value] = null;
        int first = children.Count;
        ulong digest = type.Attachment<Contents>(objects.Catalog).Read(value, children, out long bytes);
        open.Add(
            new Frame
            {
                Value = value,
                IsImmutable = isImmutable,
                FirstChild = first,
                NextChild = first,
                Digest = digest,
                Bytes = bytes,
                Objects = 1,
                HasTreeDigest = TreeDigest.Supports(type, objects.Catalog),
            }
        );
        return null;
    }

    private ValueFacts Leave()
    {
        Frame frame = open[^1];
        open.RemoveAt(open.Count - 1);
        children.RemoveRange(frame.FirstChild, children.Count - frame.FirstChild);
        var facts = new ValueFacts
        {
            Digest = frame.Digest,
            ObjectsAsTree = frame.Objects,
            HasTreeDigest = frame.HasTreeDigest,
            OwnBytes = frame.Bytes,
            LargeParts = frame.LargeParts is null ? [] : [.. frame.LargeParts],
        };
        if (facts.OwnBytes >= LargeBytes)
        {
            facts = objects.LargeValues.GetOrAdd(frame.Value, facts);
        }

        measured[frame.Value] = facts;
        return facts;
    }

    /// <summary>All the open objects reach one that is no value, so none of them is one.</summary>
    private ValueFacts? Abandon()
    {
        open.Clear();
        children.Clear();
        return null;
    }

    private struct Frame
    {
        public object Value;
        public bool IsImmutable;
        public int FirstChild;
        public int NextChild;
        public bool HasEntered;
        public ulong Digest;
        public long Bytes;
        public long Objects;
        public bool HasTreeDigest;
        public HashSet<ValueFacts>? LargeParts;

        public void Add(ValueFacts part)
        {
            Digest = Digests.AddWord(Digest, part.Digest);
            Objects = Math.Min(Objects + part.ObjectsAsTree, long.MaxValue / 2);
            HasTreeDigest &= part.HasTreeDigest;
            if (part.OwnBytes >= LargeBytes)
            {
                LargeParts ??= [];
                LargeParts.Add(part);
                return;
            }

            Bytes += part.OwnBytes;
            if (part.LargeParts.Length > 0)
            {
                LargeParts ??= [];
                LargeParts.UnionWith(part.LargeParts);
            }
        }
    }
}
