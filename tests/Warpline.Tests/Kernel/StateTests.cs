using System.Collections.Immutable;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Text;
using Warpline.Checking;
using Warpline.Checkpoints;
using Warpline.Events;
using Warpline.Plans;
using Warpline.Serialization;
using Warpline.Testing;
using Warpline.Types;

namespace Warpline.Tests.Kernel;

/// <summary>A field is either restored exactly, by rollback and from a checkpoint, or refused by name.</summary>
public partial class StateTests
{
    internal enum Mood : byte
    {
        Calm,
        Cross,
    }

    internal sealed record Knot
    {
        public double Slack { get; set; }

        public Knot? Next { get; set; }
    }

    internal interface IShape
    {
        int Grow();
    }

    [Fact]
    public void Plain_values_are_restored()
    {
        AssertRestored(
            () => (Flag: false, Amount: 1m, Mood: Mood.Calm, Maybe: (double?)null),
            (ref s, n) =>
            {
                s = (!s.Flag, s.Amount + n, s.Mood ^ Mood.Cross, n % 3 == 0 ? null : n);
                return s.Amount;
            }
        );
        AssertRestored(() => default(Buffer), (ref buffer, n) => buffer[n % 5] += n);
        AssertRestored(
            () => (Text: "", Big: BigInteger.One, Items: ImmutableArray<int>.Empty),
            (ref s, n) =>
            {
                s = (s.Text + n, s.Big * n, s.Items.Add(n));
                return s.Big + s.Items.Sum();
            }
        );
    }

    [Fact]
    public void The_platforms_collections_are_restored()
    {
        AssertRestored(() => new Stack<int>([1, 2]), (ref stack, n) => n % 3 == 0 ? stack.Pop() : Do(stack.Push, n));
        AssertRestored(
            () => new Queue<string>(["a", "b"]),
            (ref queue, n) => n % 3 == 0 ? queue.Dequeue() : Do(queue.Enqueue, $"{n}")
        );
        AssertRestored(
            () => new List<(Mood, DateTime?, decimal, Guid)>(),
            (ref list, n) =>
                Do(
                    list.Add,
                    ((Mood)(n % 2), n % 3 == 0 ? (DateTime?)null : DateTime.UnixEpoch.AddTicks(n), n / 7m, Guid.Empty)
                )
        );
        AssertRestored(() => new StringBuilder(), (ref text, n) => text.Append(n).ToString());
        AssertRestored(() => new double[2, 3], (ref grid, n) => grid[n % 2, n % 3] += n);
        AssertRestored(() => new[] { new Mood[1], new Mood[2] }, (ref rows, n) => rows[n % 2][0] ^= Mood.Cross);
        AssertRestored(() => new int?[3], (ref values, n) => values[n % 3] = values[n % 3] is null ? n : null);
    }

    [Fact]
    public void Objects_keep_their_subtypes_cycles_and_sharing()
    {
        AssertRestored(
            () => new Node(),
            (ref node, n) =>
            {
                node.Next ??= n % 4 == 0 ? node : new Node { Next = node };
                node = node.Next;
                node.Visits += n;
                return node.Visits;
            }
        );
        AssertRestored(
            () => Enumerable.Repeat(new Node(), 2).ToArray(),
            (ref pair, n) =>
            {
                pair[n % 2].Visits += n;
                return pair[n % 2].Visits + pair[0].Visits;
            }
        );
        AssertRestored(
            () => Twice(new int[1]),
            (ref pair, n) =>
            {
                pair.A[0] += n;
                return pair.A[0] + pair.B[0];
            }
        );
        AssertRestored(
            () => Twice(new byte[1]),
            (ref pair, n) =>
            {
                pair.A[0] += (byte)n;
                return pair.A[0] + pair.B[0];
            }
        );
        AssertRestored(
            () => new Tagged(),
            (ref list, n) =>
            {
                list.Tag += n;
                return Do(list.Add, list.Tag);
            }
        );
        AssertRestored(
            () => new[] { new Fifo<int>(), new Fifo<int>() },
            (ref lines, n) => Do(lines[n % 2].Add, n) + lines[0].Sum()
        );

        static (T A, T B) Twice<T>(T shared) => (shared, shared);
    }

    [Fact]
    public void Objects_that_are_equal_stay_apart()
    {
        ObjectCodec codec = PlanOf<Knot>().Codec;
        var loop = new Knot();
        loop.Next = loop;
        Knot[] back = [.. codec.Read(codec.Write([new Knot(), new Knot { Slack = -0.0 }, loop])).Cast<Knot>()];
        Assert.NotSame(back[0], back[1]);
        Assert.True(double.IsNegative(back[1].Slack) && ReferenceEquals(back[2], back[2].Next));
    }

    [Fact]
    public void An_array_of_a_subtype_keeps_its_own_type() =>
        AssertRestored<object[]>(
            () => new Node[] { new() },
            (ref nodes, n) => $"{nodes.GetType()} {((Node)nodes[0]).Visits += n}"
        );

    [Fact]
    public void A_queue_of_immutable_arrays_is_restored() =>
        AssertRestored(
            () => new Fifo<ImmutableArray<(int, string)>>(),
            (ref line, n) =>
                Do(line.Add, ImmutableArray.Create((n, "a"))).Length + (n % 3 == 0 ? line.Take()[0].Item1 : 0)
        );

    [Fact]
    public void A_string_keeps_half_of_a_surrogate_pair() =>
        AssertRestored(() => "", (ref text, n) => (int)(text = "😀"[..1] + text[..Math.Min(3, text.Length)])[^1]);

    [Fact]
    public void A_priority_queue_counts_its_arrivals_as_if_nothing_was_undone() =>
        AssertRestored(
            () => new MinQueue<int>(),
            (ref heap, n) =>
            {
                heap.Add(n, priority: 1);
                return n % 3 == 0 ? heap.Take() : heap.Peek().GetHashCode();
            }
        );

    [Fact]
    public void A_struct_that_changes_behind_an_interface_is_restored() =>
        AssertRestored<IShape>(() => new Square(), (ref shape, _) => shape.Grow());

    [Fact]
    public void Generic_subtypes_are_restored() =>
        AssertRestored<Option<string>>(
            () => new None<string>(),
            (ref option, n) =>
                option = option is Some<string> { Value.Length: > 1 } ? new None<string>() : new Some<string>($"{n}")
        );

    [Fact]
    public void A_collection_that_a_helper_also_holds_stays_one_collection() => AssertPasses(() => new Aliased());

    [Fact]
    public void A_parameter_is_saved_if_anything_can_assign_it() => AssertPasses(() => new Assigned(0, 0, 0, ""));

    [Fact]
    public void What_cannot_be_restored_is_refused_with_its_field_and_the_fix()
    {
        AssertRefused<MemoryStream>("outside the simulation");
        AssertRefused<nint>("outside the simulation");
        AssertRefused<Dictionary<int, Task>>("outside the simulation");
        AssertRefused<List<Aliased>>("only through ports");
    }

    [Fact]
    public void All_that_cannot_be_saved_is_reported_at_once_with_its_path()
    {
        Model model = Model.Create(model =>
        {
            model.Add("holder", () => new Holder<List<Logged>>([], (ref _, _) => 0));
            model.Add("taker", () => new Taker<Logged>());
        });
        Assert.Collection(
            Assert.Throws<ModelException>(() => Runs.Sequential(model)).Message.Split('\n'),
            line => Assert.StartsWith("The field Holder<List<Logged>>.state.Log cannot be restored exactly", line),
            line => Assert.StartsWith("Taker<Logged>.In cannot carry Logged: in Logged.Log,", line)
        );
    }

    [Fact]
    public void What_only_an_object_shows_is_refused_before_the_first_event()
    {
        Model model = Model.Create(model =>
            model.Add("holder", () =>
                new Holder<object>(new Logged(new StringWriter()), (ref _, _) => throw new InvalidOperationException())
            )
        );
        Assert.StartsWith(
            "The field Holder<Object>.state.Log cannot be",
            Assert.Throws<ModelException>(() => Runs.Sequential(model, until: 5)).Message
        );
    }

    [Fact]
    public void A_component_that_comes_to_hold_what_no_rollback_can_restore_is_run_conservatively()
    {
        Model model = Model.Create(model =>
            model.AddGroup("holder", 3, _ => new Holder<object>("", (ref state, n) =>
                (state = n < 5 ? "" : new StringWriter()).GetType().Name
            ))
        );
        RunResult actual = Runs.Seeded(model, Protocol.TimeWarp, until: 20, tuning: new Tuning { Lookahead = false });
        Runs.AssertSameAnswer(Runs.Sequential(model, until: 20), actual);
        Assert.Equal(2, actual.Execution.Epochs);
    }

    [Fact]
    public void An_object_that_two_components_share_is_refused()
    {
        List<int> shared = [];
        Model model = Model.Create(model =>
            model.AddGroup("holder", 2, _ => new Holder<List<int>>(shared, (ref _, _) => 0))
        );
        Assert.StartsWith(
            "holder[1] shares the object in Holder<List<Int32>>.state",
            Assert.Throws<ModelException>(() => Runs.Sequential(model)).Message
        );
    }

    [Fact]
    public void Bytes_that_name_an_undeclared_type_are_refused_before_it_is_made()
    {
        ObjectCodec writer = PlanOf<List<Node>>().Codec;
        ObjectCodec reader = PlanOf<List<int>>().Codec;
        foreach (object value in new object[] { new Node(), new Node[1], new List<Node>() })
        {
            byte[] bytes = writer.Write([value]);
            Assert.IsType(value.GetType(), writer.Read(bytes)[0]);
            Assert.Contains(
                "is not among the types",
                Assert.Throws<InvalidDataException>(() => reader.Read(bytes)).Message
            );
            Assert.Contains(
                "is not among the types",
                Assert.Throws<UnsaveableException>(() => reader.Write([value])).Message
            );
        }
    }

    [Fact]
    public void Types_that_hyperion_treats_specially_are_refused_too()
    {
        ObjectCodec codec = PlanOf<List<int>>().Codec;
        foreach (
            object value in new object[]
            {
                new Dictionary<string, int> { ["a"] = 1 },
                new InvalidOperationException(),
                new Func<int, int>(Math.Abs),
                new Version(1, 2),
                typeof(Node),
            }
        )
        {
            using var stream = new MemoryStream();
            stream.WriteByte(ObjectImage.Mark);
            new Hyperion.Serializer(Hyperion.SerializerOptions.Default.WithPreserveObjectReferences(true)).Serialize(
                new[] { value },
                stream
            );
            Assert.Throws<InvalidDataException>(() => codec.Read(stream.ToArray()));
        }
    }

    [Fact]
    public void A_chain_of_a_million_links_is_sent_rolled_back_and_stored()
    {
        const int Links = 1_000_000;
        Model model = Model.Create(model =>
            model.Add("holder", () => new Holder<Node>(Chain(Links), (ref first, n) => Last(first).Visits += n))
        );
        var plan = new ModelPlan(model, new RunOptions { Until = 5 });
        var stepper = new LpStepper(plan);
        stepper.Engine.Start();
        stepper.Step();
        stepper.Speculate();
        stepper.Engine.Rollback.RollBackAll(Stamp.Zero);

        var resumed = new LpStepper(plan);
        Assert.Single(CheckpointPart.Capture(stepper.Engine)).Restore(resumed.Engine);
        resumed.Step();
        Assert.Equal("3\n", Warpline.Statistics.RowBlock.TextOf(resumed.Engine.Rows.Take(Stamp.Never)));

        Node original = Chain(Links);
        resumed.Engine.Context.PackMessage(original, out object? sent);
        Assert.NotSame(Last(original), Last((Node)sent!));

        static Node Last(Node node)
        {
            while (node.Next is not null)
            {
                node = node.Next;
            }

            return node;
        }

        static Node Chain(int links) =>
            Enumerable.Range(0, links).Aggregate(new Node(), (next, _) => new Node { Next = next });
    }

    private static T Do<T>(Action<T> action, T value)
    {
        action(value);
        return value;
    }

    private static ModelPlan PlanOf<T>() =>
        new(
            Model.Create(model => model.Add("holder", () => new Holder<T>(default!, (ref _, _) => 0))),
            new RunOptions()
        );

    private static void AssertRefused<T>(string advice)
    {
        string message = Assert.Throws<ModelException>(PlanOf<T>).Message;
        Assert.Contains(">.state cannot be restored exactly", message);
        Assert.Contains(advice, message);
    }

    private static void AssertRestored<T>(Func<T> create, Holder<T>.Change change) =>
        AssertPasses(() => new Holder<T>(create(), change));

    /// <summary>The check compares every field and row after each rollback and checkpoint.</summary>
    private static void AssertPasses<T>(Func<T> create)
        where T : Ticking
    {
        var plan = new ModelPlan(Model.Create(model => model.Add("holder", create)), new RunOptions { Until = 40 });
        Assert.Null(ModelCheck.Run(plan).TakeWhile(result => result.Stage.Name != "several-lps").Last().Finding);
    }

    [InlineArray(5)]
    internal struct Buffer
    {
        private int element;
    }

    internal struct Square : IShape
    {
        private int side;

        public int Grow() => ++side;
    }

    internal abstract record Option<T>;

    internal sealed record Some<T>(T Value) : Option<T>;

    internal sealed record None<T> : Option<T>;

    internal sealed record Logged(TextWriter Log);

    internal sealed class Node
    {
        public Node? Next { get; set; }

        public int Visits { get; set; }
    }

    internal sealed class Tagged : List<int>
    {
        public int Tag { get; set; }
    }

    internal abstract partial class Ticking : Component
    {
        [Output("seen.csv")]
        private partial Output<string> Seen { get; }

        protected override void Start() => TickTimer.Set(1);

        protected abstract object? Advance(int tick);

        [Timer]
        private void Tick()
        {
            Seen.Write($"{Advance((int)Now)}");
            TickTimer.Set(1);
        }
    }

    /// <summary>
    /// It has no marked member, so no code is generated for it; its constant must count all the same.
    /// </summary>
    internal sealed class Holder<T>(T state, [Constant] Holder<T>.Change change) : Ticking
    {
        public delegate object? Change(ref T state, int tick);

        protected override object? Advance(int tick) => change(ref state, tick);
    }

    internal sealed class Aliased : Ticking
    {
        private readonly Fifo<int> line = new();
        private readonly StrongBox<Fifo<int>> helper;

        public Aliased() => helper = new(line);

        protected override object? Advance(int tick) => Do(helper.Value!.Add, tick) + line.Count;
    }

    internal sealed partial class Assigned(int swapped, int passed, int extended, string bracketed) : Ticking
    {
        [Statistic]
        private partial Counter Ticks { get; }

        protected override object? Advance(int tick)
        {
            Ticks.Add();
            swapped = swapped + tick;
            _ = 0;
            Interlocked.Add(ref passed, tick);
            extended.Bump();
            (bracketed) += "x";
            return (swapped, passed, extended, bracketed);
        }
    }

    internal sealed partial class Taker<T> : Component
    {
        [Statistic]
        private partial Counter Taken { get; }

        [Inport]
        private void In(T _) => Taken.Add();
    }
}

file static class Extensions
{
    public static void Bump(this ref int value) => value++;
}
