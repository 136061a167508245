namespace Warpline.GeneratedState;

/// <summary>An object of a modeller's own, which is equal only to itself.</summary>
internal sealed class Cell<T>(T value)
{
    public T Value { get; set; } = value;

    public Cell<T>? Next { get; set; }
}

/// <summary>Cells that refer to each other in cycles, and tables whose keys are those very objects.</summary>
internal sealed class Network<T>(Cell<T> first)
{
    private const int MaxCells = 4;

    private readonly List<Cell<T>> cells = [first];
    private readonly Dictionary<Cell<T>, int> visits = [];
    private readonly StateSet<Cell<T>> marked = [];

    /// <summary>Changes the links and the tables, and returns one of the cells.</summary>
    public Cell<T> Step(int n, Func<int, Cell<T>> create)
    {
        if (cells.Count < MaxCells && n % 2 == 0)
        {
            cells.Add(create(n));
        }

        Cell<T> cell = cells[n / 2 % cells.Count];
        cell.Next = cells[n / 11 % cells.Count];
        if (!visits.TryAdd(cell, n))
        {
            visits.Remove(cell);
        }

        if (!marked.Add(cell.Next))
        {
            marked.Remove(cell.Next);
        }

        return cell;
    }

    public ulong Read(Part<T> item) =>
        Numbers.Fold([
            .. cells.Select(cell => item.Read(cell.Value) + Place(cell.Next) + (ulong)visits.GetValueOrDefault(cell)),
            .. visits.Keys.Concat(marked).Select(Place),
        ]);

    private ulong Place(Cell<T>? cell) => (ulong)cells.IndexOf(cell!);
}
