using Warpline.Events;
using Warpline.Randomness;
using Warpline.Statistics;

namespace Warpline.Components;

/// <summary>A digest of what some handlers sent and recorded. It does not depend on their order.</summary>
internal record struct OutputDigest
{
    public ulong Sum { get; private set; }

    public void Add(in Event e)
    {
        // A timer's firing is an event of its own, and it does not matter which handler set it.
        if (!e.IsTimer)
        {
            Sum += Hash.Pair(e.Digest(), e.KeyDigest() + (ulong)e.Flags);
        }
    }

    public void Add(in StatisticUpdate update) =>
        Sum += Hash.Pair(
            BitConverter.DoubleToUInt64Bits(update.Value) + (ulong)update.Cell,
            BitConverter.DoubleToUInt64Bits(update.Time)
        );
}
