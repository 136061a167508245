using System.Diagnostics;
using System.Runtime.InteropServices;
using Warpline.Graphs;

namespace Warpline.Events;

/// <summary>
/// Counts the memory that an LP's boxed payloads take. A large part that several of them share counts once.
/// </summary>
internal sealed class PayloadMemory(PayloadPacker packer, GrowthAlarm alarm)
{
    private readonly Dictionary<ValueFacts, int> references = [];
    private readonly Stack<ValueFacts> changed = new();

    public long Bytes { get; private set; }

    /// <summary>The sum of all that was ever added.</summary>
    public long BytesAdded { get; private set; }

    /// <summary>Counts a payload. Returns what must be given to <see cref="Remove"/>.</summary>
    public ValueFacts? Add(in Payload payload, object box)
    {
        long before = Bytes;
        ValueFacts? facts = payload.HasLargeParts ? packer.FactsOf(box) : null;
        Bytes += payload.Bytes;
        if (facts is not null)
        {
            Count(facts, 1);
        }

        BytesAdded += Bytes - before;
        alarm.Add(Bytes - before);
        return facts;
    }

    public void Remove(in Payload payload, ValueFacts? facts)
    {
        Bytes -= payload.Bytes;
        if (facts is not null)
        {
            Count(facts, -1);
        }

        Debug.Assert(Bytes >= 0, "Only what was added is removed.");
    }

    /// <summary>
    /// Adds or removes a reference to a value. A value that gains its first, or loses its last, does the same to its
    /// parts.
    /// </summary>
    private void Count(ValueFacts root, int change)
    {
        changed.Push(root);
        while (changed.TryPop(out ValueFacts? facts))
        {
            ref int count = ref CollectionsMarshal.GetValueRefOrAddDefault(references, facts, out _);
            count += change;
            if (count != Math.Max(change, 0))
            {
                continue;
            }

            if (count == 0)
            {
                references.Remove(facts);
            }

            Bytes += change * facts.OwnBytes;
            foreach (ValueFacts part in facts.LargeParts)
            {
                changed.Push(part);
            }
        }
    }
}
