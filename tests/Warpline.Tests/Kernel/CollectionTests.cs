using CsCheck;
using Warpline.Checkpoints;
using Warpline.Events;
using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Tests.Kernel;

/// <summary>
/// Holds the library's collections to .NET's own, through random edits, rollbacks, commits and checkpoints.
/// </summary>
public partial class CollectionTests
{
    private static readonly Gen<Edit> Edits = Gen.Select(
        Gen.Int[0, 39],
        Gen.Int[0, 11],
        Gen.Int[0, 99],
        (kind, key, value) => new Edit(kind, key, value)
    );

    /// <summary>
    /// Each step is an event's edits, then what the engine does: below 4 undo that many events, 4 commit, 5 checkpoint,
    /// else nothing.
    /// </summary>
    private static readonly Gen<(Edit[] Edits, int Then)[]> Scripts = Gen.Select(
        Edits.Array[0, 12],
        Gen.Int[0, 11]
    ).Array[1, 40];

    [Fact]
    public void Every_collection_behaves_as_a_plain_one_that_was_never_undone() =>
        Scripts.Sample(Play, iter: 300, threads: 1);

    [Fact]
    public void Reaching_outside_a_collection_throws()
    {
        Assert.Throws<InvalidOperationException>(() => new Fifo<int>().Take());
        Assert.Throws<InvalidOperationException>(() => new MinQueue<int>().Peek());
        Assert.Throws<ArgumentException>(() => new MinQueue<int>().Add(1, double.NaN));
        Assert.Throws<KeyNotFoundException>(() => new Map<int, int>()[1]);
        Assert.Throws<ArgumentOutOfRangeException>(() => new StateList<int> { 1 }.Insert(2, 0));
        Assert.Throws<ArgumentOutOfRangeException>(() => new StateArray<int>(2)[-1]);
        Assert.Throws<ArgumentOutOfRangeException>(() => new StateArray<int>(-1));
    }

    private static void Play((Edit[] Edits, int Then)[] script)
    {
        Edit[] next = [];
        var plan = new ModelPlan(
            Model.Create(model => model.Add("keeper", () => new Keeper(() => next))),
            new RunOptions()
        );
        var stepper = new LpStepper(plan);
        stepper.Engine.Start();
        List<Edit[]> done = [];
        Stack<Event> undoable = [];
        foreach ((Edit[] edits, int then) in script)
        {
            next = edits;
            done.Add(edits);
            Assert.True(stepper.Speculate());
            undoable.Push(stepper.Engine.Context.Current);
            int depth = then < 4 ? Math.Min(then, undoable.Count) : 0;
            if (depth > 0)
            {
                stepper.Engine.Rollback.RollBack(
                    stepper.Engine.Components.ReceiverAt(0),
                    Enumerable.Range(0, depth).Select(_ => undoable.Pop()).ToArray()[^1]
                );
                done.RemoveRange(done.Count - depth, depth);
            }

            if (then is 4 or 5)
            {
                stepper.Commit();
                undoable.Clear();
            }

            if (then == 5)
            {
                CheckpointPart part = CheckpointPart.Capture(stepper.Engine).Single();
                stepper = new LpStepper(plan);
                part.Restore(stepper.Engine);
            }

            var plain = new Plain();
            foreach (Edit edit in done.SelectMany(each => each))
            {
                plain.Apply(edit);
            }

            ((Keeper)stepper.Engine.Components.ReceiverAt(0)).AssertEqual(plain);
        }
    }

    internal readonly record struct Edit(int Kind, int Key, int Value);

    internal sealed class Plain
    {
        public Queue<int> Fifo { get; } = new();

        public List<string> List { get; } = [];

        public long[] Array { get; } = new long[12];

        public List<KeyValuePair<string, int>> Map { get; } = [];

        public List<(int Item, double Priority)> Heap { get; } = [];

        public List<int> Taken { get; } = [];

        public void Apply(Edit edit)
        {
            int at = Map.FindIndex(entry => entry.Key == $"{edit.Key}");
            switch (edit.Kind)
            {
                case < 5:
                    Fifo.Enqueue(edit.Value);
                    break;
                case < 8 when Fifo.TryDequeue(out int first):
                    Taken.Add(first);
                    break;
                case < 8:
                    break;
                case < 13:
                    List.Insert(edit.Key % (List.Count + 1), $"{edit.Value % 8}");
                    break;
                case < 15 when List.Count > 0:
                    List.RemoveAt(edit.Key % List.Count);
                    break;
                case 15 when List.Count > 0:
                    List[edit.Key % List.Count] = $"{edit.Value}";
                    break;
                case < 17:
                    List.Remove($"{edit.Value % 8}");
                    break;
                case < 19:
                    Array[edit.Key] += edit.Value;
                    break;
                case < 25 when at < 0:
                    Map.Add(new($"{edit.Key}", edit.Value));
                    break;
                case < 25:
                    Map[at] = new($"{edit.Key}", edit.Value);
                    break;
                case < 29 when at >= 0:
                    Map[at] = Map[^1];
                    Map.RemoveAt(Map.Count - 1);
                    break;
                case < 29:
                    break;
                case < 36:
                    Heap.Insert(Heap.Count(entry => entry.Priority <= edit.Key % 4), (edit.Value, edit.Key % 4));
                    break;
                case < 39 when Heap.Count > 0:
                    Taken.Add(Heap[0].Item);
                    Heap.RemoveAt(0);
                    break;
                case 39 when edit.Key < 4:
                    new Action[] { Fifo.Clear, List.Clear, Map.Clear, Heap.Clear }[edit.Key]
                        ();
                    break;
            }
        }
    }

    internal sealed partial class Keeper([Constant] Func<Edit[]> next) : Component
    {
        private readonly Fifo<int> fifo = new();
        private readonly StateList<string> list = new();
        private readonly StateArray<long> array = new(12);
        private readonly Map<string, int> map = new();
        private readonly MinQueue<int> heap = new();
        private readonly StateList<int> taken = new();

        public void AssertEqual(Plain plain)
        {
            Assert.Equal(plain.Fifo, fifo);
            Assert.Equal(plain.List, list);
            Assert.Equal(plain.Array, array);
            Assert.Equal(plain.Map, map);
            Assert.Equal(plain.Taken, taken);
            Assert.Equal(plain.Heap.Order(), heap.Select(entry => (entry.Item, entry.Priority)).Order());
            Dictionary<string, int> expected = plain.Map.ToDictionary();
            Assert.All(Enumerable.Range(0, 12).Select(key => $"{key}"), key =>
                Assert.Equal(
                    (expected.ContainsKey(key), expected.GetValueOrDefault(key)),
                    (map.ContainsKey(key), map.GetValueOrDefault(key))
                )
            );
        }

        protected override void Start() => WorkTimer.Set(1);

        [Timer]
        private void Work()
        {
            WorkTimer.Set(1);
            foreach (Edit edit in next())
            {
                Apply(edit);
            }
        }

        private void Apply(Edit edit)
        {
            switch (edit.Kind)
            {
                case < 5:
                    fifo.Add(edit.Value);
                    break;
                case < 8 when fifo.TryTake(out int first):
                    taken.Add(first);
                    break;
                case < 8:
                    break;
                case < 13:
                    list.Insert(edit.Key % (list.Count + 1), $"{edit.Value % 8}");
                    break;
                case < 15 when list.Count > 0:
                    list.RemoveAt(edit.Key % list.Count);
                    break;
                case 15 when list.Count > 0:
                    list[edit.Key % list.Count] = $"{edit.Value}";
                    break;
                case < 17:
                    list.Remove($"{edit.Value % 8}");
                    break;
                case < 19:
                    array[edit.Key] += edit.Value;
                    break;
                case < 25:
                    map[$"{edit.Key}"] = edit.Value;
                    break;
                case < 29:
                    map.Remove($"{edit.Key}");
                    break;
                case < 36:
                    heap.Add(edit.Value, edit.Key % 4);
                    break;
                case < 39 when heap.Count > 0:
                    taken.Add(heap.Take());
                    break;
                case 39 when edit.Key < 4:
                    new Action[] { fifo.Clear, list.Clear, map.Clear, heap.Clear }[edit.Key]
                        ();
                    break;
            }
        }
    }
}
