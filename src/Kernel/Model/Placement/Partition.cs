namespace Warpline.Placement;

/// <summary>Which LP hosts each component, as runs of consecutive ids.</summary>
internal sealed class Partition
{
    public const int MaxLps = 10_000;

    private readonly List<(int First, int Count)>[] ranges;

    /// <summary>From <see cref="Runs"/>: an LP, a count, an LP, a count, and so on.</summary>
    public Partition(int lps, int[] runs)
    {
        Lps = lps;
        Runs = runs;
        ranges = [.. Enumerable.Range(0, lps).Select(_ => new List<(int, int)>())];
        for (int i = 0; i < runs.Length; i += 2)
        {
            int lp = runs[i];
            int count = runs[i + 1];
            ranges[lp].Add((Components, count));
            Components += count;
        }
    }

    public int Lps { get; }

    public int Components { get; }

    public int[] Runs { get; }

    public static void Check(int lps)
    {
        if (lps is < 1 or > MaxLps)
        {
            throw new ModelException(
                $"A run has from 1 to {MaxLps} LPs, not {lps}. Give --lps a number in that range."
            );
        }
    }

    public static Partition FromOwners(int lps, ReadOnlySpan<ushort> owners)
    {
        List<int> runs = [];
        while (!owners.IsEmpty)
        {
            int other = owners.IndexOfAnyExcept(owners[0]);
            int count = other >= 0 ? other : owners.Length;
            runs.AddRange(owners[0], count);
            owners = owners[count..];
        }

        return new Partition(lps, [.. runs]);
    }

    public IReadOnlyList<(int First, int Count)> RangesOf(int lp) => ranges[lp];

    public int CountOf(int lp) => ranges[lp].Sum(range => range.Count);

    /// <summary>How many components go from each LP of this placement to each LP of another.</summary>
    public Dictionary<(int From, int To), int> FlowsTo(Partition next)
    {
        Dictionary<(int From, int To), int> flows = [];
        int run = 0;
        int used = 0;
        for (int i = 0; i < Runs.Length; i += 2)
        {
            for (int left = Runs[i + 1]; left > 0; )
            {
                int count = Math.Min(left, next.Runs[run + 1] - used);
                (int, int) pair = (Runs[i], next.Runs[run]);
                flows[pair] = flows.GetValueOrDefault(pair) + count;
                left -= count;
                used += count;
                if (used == next.Runs[run + 1])
                {
                    run += 2;
                    used = 0;
                }
            }
        }

        return flows;
    }

    public ushort[] Expand()
    {
        ushort[] owners = new ushort[Components];
        for (int lp = 0; lp < Lps; lp++)
        {
            foreach ((int first, int count) in ranges[lp])
            {
                owners.AsSpan(first, count).Fill((ushort)lp);
            }
        }

        return owners;
    }
}
