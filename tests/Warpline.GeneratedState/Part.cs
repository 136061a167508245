using Warpline.Randomness;

namespace Warpline.GeneratedState;

/// <summary>A generated type, with the code that makes, changes and reads its values.</summary>
internal abstract class Part
{
    public abstract Type Type { get; }

    /// <summary>A type that nests up to so many containers around a leaf.</summary>
    public static Part Generate(ref RandomStream random, int depth) =>
        depth == 0 || random.Chance(0.1) ? Leaves.Pick(ref random) : Generate(ref random, depth - 1).Wrap(ref random);

    /// <summary>Some container of this type.</summary>
    protected abstract Part Wrap(ref RandomStream random);
}

/// <inheritdoc/>
/// <param name="create">Makes a value from a number.</param>
/// <param name="change">Changes a value as a number says, in place if it can, and returns it.</param>
/// <param name="read">
/// A digest of all that a program can see of a value: its order, its ties and its identities.
/// </param>
internal sealed class Part<T>(Func<int, T> create, Func<T, int, T> change, Func<T, ulong> read) : Part
{
    public override Type Type => typeof(T);

    public T Create(int n) => create(n);

    public T Change(T value, int n) => change(value, n);

    public ulong Read(T value) => read(value);

    protected override Part Wrap(ref RandomStream random) => new Containers<T>(this).Pick(ref random);
}

/// <summary>The arithmetic that the parts share.</summary>
internal static class Numbers
{
    /// <summary>Another number that follows from one, so that each level of a type makes its own choices.</summary>
    public static int Next(int n) => (int)(Hash.Mix((ulong)n + Hash.Golden) >> 33);

    public static ulong Fold(IEnumerable<ulong> digests) => digests.Aggregate(1UL, Hash.Pair);

    public static ulong OfText(string text) => Fold(text.Select(unit => (ulong)unit));
}
