using System.Runtime.CompilerServices;

namespace Warpline.Components;

/// <summary>Which LP hosts each component, as one LP sees it.</summary>
internal readonly struct Ownership
{
    private readonly ushort[] owners;

    // The longest range of this LP's ids. Testing it first spares most sends a cache miss in the table.
    private readonly int firstOwn;
    private readonly uint ownCount;

    /// <param name="lp">This LP.</param>
    /// <param name="owners">Each component's LP.</param>
    /// <param name="ranges">The ranges of ids that this LP hosts.</param>
    public Ownership(int lp, ushort[] owners, IEnumerable<(int First, int Count)> ranges)
    {
        Lp = lp;
        this.owners = owners;
        foreach ((int first, int count) in ranges)
        {
            if (count > ownCount)
            {
                firstOwn = first;
                ownCount = (uint)count;
            }
        }
    }

    public int Lp { get; }

    public int LpOf(int component) => owners[component];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsLocal(int component) => (uint)(component - firstOwn) < ownCount || owners[component] == Lp;
}
