using System.Collections.Immutable;

namespace Warpline.GeneratedState;

/// <summary>
/// The types that hold values of another: .NET's collections, Warpline's, and a modeller's own objects.
/// </summary>
internal sealed class Containers<T>(Part<T> item)
{
    private const int Kinds = 28;
    private const int MaxItems = 5;

    public Part Pick(ref RandomStream random) =>
        random.Next(Kinds) switch
        {
            0 => new Part<T[]>(
                n => [item.Create(n), item.Create(n + 1)],
                (array, n) => Set(array, () => array[n % 2] = Changed(array[n % 2], n)),
                Read
            ),
            1 => new Part<T[,]>(
                n =>
                    new[,]
                    {
                        { item.Create(n) },
                        { item.Create(n + 1) },
                    },
                (grid, n) => Set(grid, () => grid[n % 2, 0] = Changed(grid[n % 2, 0], n)),
                grid => Read(grid.Cast<T>())
            ),
            2 => Mutable(
                () => new List<T>(),
                (list, value, n) => list.Insert(n % (list.Count + 1), value),
                (list, n) => list.RemoveAt(n % list.Count),
                list => list
            ),
            3 => Mutable(
                () => new Queue<T>(),
                (queue, value, _) => queue.Enqueue(value),
                (queue, _) => queue.Dequeue(),
                queue => queue
            ),
            4 => Mutable(
                () => new Stack<T>(),
                (stack, value, _) => stack.Push(value),
                (stack, _) => stack.Pop(),
                stack => stack
            ),
            5 => Mutable(
                () => new LinkedList<T>(),
                (list, value, n) => _ = n % 2 == 0 ? list.AddFirst(value) : list.AddLast(value),
                (list, _) => list.RemoveLast(),
                list => list
            ),
            6 => Keyed(() => new Dictionary<string, T>(StringComparer.OrdinalIgnoreCase), Keys.Text),
            7 => Keyed(() => new Dictionary<string, T>(), Keys.Text),
            8 => Keyed(() => new Dictionary<int, T>(new Modulo(7)), n => n % 50),
            9 => Keyed(() => new Dictionary<Colour, T>(), n => Colour.All[n % 3]),
            10 => Keyed(() => new SortedDictionary<string, T>(StringComparer.Ordinal), Keys.Text),
            11 => Keyed(() => new SortedList<int, T>(), n => n % 9),
            12 => Mutable(
                () => new PriorityQueue<T, int>(),
                (heap, value, n) => heap.Enqueue(value, n % 2),
                (heap, _) => heap.Dequeue(),
                heap => heap.UnorderedItems.Select(entry => entry.Element)
            ),
            13 => Persistent(
                ImmutableList<T>.Empty,
                (list, value, _) => list.Add(value),
                (list, n) => list.RemoveAt(n % list.Count),
                list => list
            ),
            14 => Persistent(
                ImmutableArray<T>.Empty,
                (array, value, _) => array.Add(value),
                (array, n) => array.RemoveAt(n % array.Length),
                array => array
            ),
            15 => Persistent(
                ImmutableQueue<T>.Empty,
                (queue, value, _) => queue.Enqueue(value),
                (queue, _) => queue.Dequeue(),
                queue => queue
            ),
            16 => Persistent(
                ImmutableDictionary<string, T>.Empty,
                (map, value, n) => map.SetItem(Keys.Text(n), value),
                (map, n) => map.Remove(Keys.Text(n)),
                map => Keys.AllTexts.Where(map.ContainsKey).Select(key => map[key])
            ),
            17 => Persistent(
                ImmutableSortedDictionary<int, T>.Empty,
                (map, value, n) => map.SetItem(n % 9, value),
                (map, n) => map.Remove(n % 9),
                map => map.Values
            ),
            18 => Mutable(
                () => new Fifo<T>(),
                (line, value, _) => line.Add(value),
                (line, _) => line.Take(),
                line => line
            ),
            19 => Mutable(
                () => new StateList<T>(),
                (list, value, n) => list.Insert(n % (list.Count + 1), value),
                (list, n) => list.RemoveAt(n % list.Count),
                list => list
            ),
            20 => new Part<StateArray<T>>(
                n => new StateArray<T>(2) { [0] = item.Create(n), [1] = item.Create(n + 1) },
                (array, n) => Set(array, () => array[n % 2] = Changed(array[n % 2], n)),
                Read
            ),
            21 => Mutable(
                () => new Map<string, T>(),
                (map, value, n) => map[Keys.Text(n)] = value,
                (map, n) => map.Remove(Keys.Text(n)),
                map => map.Values
            ),
            22 => Mutable(
                () => new MinQueue<T>(),
                (heap, value, n) => heap.Add(value, n % 2),
                (heap, _) => heap.Take(),
                heap => heap.Select(entry => entry.Item)
            ),
            23 => Mutable<ICollection<T>>(
                () => new List<T>(),
                (list, value, _) => list.Add(value),
                (list, _) => list.Clear(),
                list => list
            ),
            24 => new Part<(byte, T)>(
                n => ((byte)n, item.Create(n)),
                (pair, n) => ((byte)n, Changed(pair.Item2, n)),
                pair => pair.Item1 + item.Read(pair.Item2)
            ),
            25 => new Part<object>(
                n => NewCell(n),
                (cell, n) => Change((Cell<T>)cell, n),
                cell => item.Read(((Cell<T>)cell).Value)
            ),
            26 => new Part<Cell<T>[]>(
                n => [.. Enumerable.Repeat(NewCell(n), 2)],
                ChangeAliases,
                cells => Read(cells.Select(cell => cell.Value)) + (cells[0] == cells[1] ? 1UL : 0)
            ),
            _ => new Part<Network<T>>(n => new Network<T>(NewCell(n)), ChangeNetwork, network => network.Read(item)),
        };

    private static TAll Set<TAll>(TAll all, Action change)
    {
        change();
        return all;
    }

    private T Changed(T value, int n) => item.Change(value, Numbers.Next(n));

    private ulong Read(IEnumerable<T> items) => Numbers.Fold(items.Select(item.Read));

    private Cell<T> NewCell(int n) => new(item.Create(n));

    private Cell<T> Change(Cell<T> cell, int n) => Set(cell, () => cell.Value = Changed(cell.Value, n));

    /// <summary>Two references are now one object, and now two.</summary>
    private Cell<T>[] ChangeAliases(Cell<T>[] cells, int n)
    {
        cells[1] = (n % 4) switch
        {
            0 => cells[0],
            1 => NewCell(n),
            _ => Change(cells[1], n),
        };
        return cells;
    }

    private Network<T> ChangeNetwork(Network<T> network, int n)
    {
        Change(network.Step(n, NewCell), n);
        return network;
    }

    private Part<TAll> Keyed<TAll, TKey>(Func<TAll> create, Func<int, TKey> key)
        where TAll : IDictionary<TKey, T> =>
        Mutable(
            create,
            (map, value, n) => map[key(n)] = value,
            (map, n) => map.Remove(n % 2 == 0 ? key(n) : map.Keys.ElementAt(n % map.Count)),
            map => map.Values
        );

    private Part<TAll> Mutable<TAll>(
        Func<TAll> create,
        Action<TAll, T, int> add,
        Action<TAll, int> remove,
        Func<TAll, IEnumerable<T>> items
    ) =>
        Collection(
            create,
            (all, value, n) => Set(all, () => add(all, value, n)),
            (all, n) => Set(all, () => remove(all, n)),
            items
        );

    private Part<TAll> Persistent<TAll>(
        TAll empty,
        Func<TAll, T, int, TAll> add,
        Func<TAll, int, TAll> remove,
        Func<TAll, IEnumerable<T>> items
    ) => Collection(() => empty, add, remove, items);

    private Part<TAll> Collection<TAll>(
        Func<TAll> create,
        Func<TAll, T, int, TAll> add,
        Func<TAll, int, TAll> remove,
        Func<TAll, IEnumerable<T>> items
    )
    {
        return new Part<TAll>(n => Add(Add(create(), n), Numbers.Next(n)), ChangeOnce, all => Read(items(all)));

        TAll Add(TAll all, int n) => add(all, item.Create(n), Numbers.Next(n));

        TAll ChangeOnce(TAll all, int n)
        {
            int count = items(all).Count();
            if (count == 0 || (n % 5 < 2 && count < MaxItems))
            {
                return Add(all, n);
            }

            if (n % 5 < 4)
            {
                return remove(all, Numbers.Next(n));
            }

            // This changes an item in place, if it is an object, and leaves the collection itself alone.
            _ = Changed(items(all).ElementAt(n % count), n);
            return all;
        }
    }
}
