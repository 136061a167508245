using System.Collections.Immutable;
using System.Globalization;
using System.Text;

namespace Warpline.GeneratedState;

/// <summary>The types that hold no generated one.</summary>
internal static class Leaves
{
    private const int Kinds = 14;

    /// <summary>Half of a surrogate pair, which UTF-8 cannot hold.</summary>
    private const char HalfAnEmoji = '\uD83D';

    public static Part Pick(ref RandomStream random) =>
        random.Next(Kinds) switch
        {
            0 => new Part<int>(n => n, (old, n) => old ^ n, value => (ulong)value),
            1 => new Part<double>(
                n => n % 3 == 0 ? -0.0 : n,
                (old, n) => n % 4 == 0 ? double.NaN : -old,
                BitConverter.DoubleToUInt64Bits
            ),
            2 => new Part<string>(n => $"{n % 10}{HalfAnEmoji}", (old, n) => old[1..] + (char)n, Numbers.OfText),
            3 => new Part<decimal?>(
                n => n / 100m,
                (old, n) => n % 3 == 0 ? null : (old ?? 1.0m) + 0.10m,
                value => Numbers.OfText(value?.ToString(CultureInfo.InvariantCulture) ?? "")
            ),
            4 => new Part<Colour>(
                n => Colour.All[n % 3],
                (_, n) => Colour.All[n % 3],
                colour => (ulong)Array.IndexOf(Colour.All, colour)
            ),
            5 => new Part<Label>(
                n => new Label($"{n}", [n]),
                (old, n) => old with { Numbers = old.Numbers.Add(n) },
                label => Numbers.Fold(label.Numbers.Select(n => (ulong)n))
            ),
            6 => new Part<StringBuilder>(
                _ => new StringBuilder(2),
                (text, n) => text.Append((char)n),
                text => Numbers.OfText(text.ToString())
            ),
            7 => new Part<Random>(
                n => new Random(n),
                (source, _) => source.Next() % 9 == 0 ? new Random(source.Next()) : source,
                source => (ulong)source.Next()
            ),
            8 => SetOf(() => new HashSet<string>(StringComparer.OrdinalIgnoreCase), Keys.Text, Numbers.OfText),
            9 => SetOf(
                () => new HashSet<(int, string)>(),
                n => (n % 3, Keys.Text(n)),
                pair => Numbers.OfText(pair.Item2) + (ulong)pair.Item1
            ),
            10 => SetOf(
                () => new SortedSet<int>(Comparer<int>.Create((a, b) => (b % 7).CompareTo(a % 7))),
                n => n % 20,
                n => (ulong)n
            ),
            11 => new Part<StateSet<string>>(
                _ => [],
                (set, n) => Toggle(set, Keys.Text(n), set.Add, set.Remove),
                set => Numbers.Fold(set.Select(Numbers.OfText))
            ),
            12 => new Part<Func<int>>(Counter, (old, n) => n % 5 == 0 ? Counter(n) : old, next => (ulong)next()),
            _ => new Part<ImmutableHashSet<string>>(
                _ => [],
                (set, n) => n % 3 == 0 ? set.Remove(Keys.Text(n)) : set.Add(Keys.Text(n)),
                set => Keys.AllTexts.Aggregate(0UL, (sum, key) => (2 * sum) + (set.Contains(key) ? 1UL : 0))
            ),
        };

    /// <summary>A closure whose variable changes at each call.</summary>
    private static Func<int> Counter(int start) => () => start++;

    private static Part<TSet> SetOf<TSet, TKey>(Func<TSet> create, Func<int, TKey> key, Func<TKey, ulong> read)
        where TSet : ISet<TKey> =>
        new(
            n => Toggle(create(), key(n)),
            (set, n) => Toggle(Toggle(set, key(n)), key(Numbers.Next(n))),
            set => Numbers.Fold(set.Select(read))
        );

    private static TSet Toggle<TSet, TKey>(TSet set, TKey key)
        where TSet : ISet<TKey> => Toggle(set, key, set.Add, set.Remove);

    private static TSet Toggle<TSet, TKey>(TSet set, TKey key, Func<TKey, bool> add, Func<TKey, bool> remove)
    {
        if (!add(key))
        {
            remove(key);
        }

        return set;
    }
}

/// <summary>Keys that collide often, and that differ in their letter case.</summary>
internal static class Keys
{
    public static readonly ImmutableArray<string> AllTexts = ["a", "A", "b", "B", "c", "d", "e", "f"];

    public static string Text(int n) => AllTexts[n / 7 % AllTexts.Length];
}

/// <summary>Objects that are known by their identity, and that look as if they could change.</summary>
internal sealed class Colour
{
    public static readonly Colour[] All = [new(), new(), new()];

    public int Unused { get; set; }
}

internal sealed record Label(string Text, ImmutableArray<int> Numbers);

/// <summary>Takes numbers for equal if they leave the same remainder.</summary>
internal sealed class Modulo(int divisor) : IEqualityComparer<int>
{
    public bool Equals(int x, int y) => x % divisor == y % divisor;

    public int GetHashCode(int obj) => obj % divisor;
}
