namespace Warpline.Events;

/// <summary>
/// The head of an event's key: time, then zero-delay depth, then priority. An effect's stamp is always
/// greater than its cause's, so GVT and every safety bound are stamps and stay exact under ties.
/// </summary>
internal readonly record struct Stamp(double Time, uint Rank) : IComparable<Stamp>
{
    /// <summary>One step of zero-delay depth. The byte below it holds the priority.</summary>
    public const uint DepthUnit = 256;

    /// <summary>The priority byte that follows every priority a modeller can give.</summary>
    public const uint LastPriority = 255;

    /// <summary>The greatest depth that fits in a rank.</summary>
    public const int MaxDepth = (1 << 24) - 2;

    public static Stamp Zero => default;

    public static Stamp Never => new(double.PositiveInfinity, 0);

    public static Stamp At(double time) => new(time, 0);

    /// <summary>The least stamp above this one.</summary>
    public Stamp Next => Rank == uint.MaxValue ? At(Math.BitIncrement(Time)) : new(Time, Rank + 1);

    /// <summary>The least rank at the next zero-delay depth.</summary>
    public static uint Deeper(uint rank) => (rank | LastPriority) + 1;

    /// <summary>The least stamp of a message sent from here with at least the given delay.</summary>
    public Stamp After(double delay) =>
        Time + delay > Time || double.IsInfinity(Time) ? At(Time + delay) : new(Time, Deeper(Rank));

    public static Stamp Min(Stamp a, Stamp b) => b < a ? b : a;

    public static Stamp Max(Stamp a, Stamp b) => a < b ? b : a;

    public int CompareTo(Stamp other)
    {
        if (this < other)
        {
            return -1;
        }

        return other < this ? 1 : 0;
    }

    public override string ToString() =>
        FormattableString.Invariant($"{Time} (depth {Rank / DepthUnit}, priority byte {Rank % DepthUnit})");

    public static bool operator <(Stamp a, Stamp b) => a.Time < b.Time || (a.Time == b.Time && a.Rank < b.Rank);

    public static bool operator >(Stamp a, Stamp b) => b < a;

    public static bool operator <=(Stamp a, Stamp b) => !(b < a);

    public static bool operator >=(Stamp a, Stamp b) => !(a < b);
}
