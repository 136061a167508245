using System.Collections.Immutable;
using System.Runtime.InteropServices;
using Warpline.Checking;
using Warpline.Events;
using Warpline.Graphs;
using Warpline.Plans;
using Warpline.Testing;
using Warpline.Types;

namespace Warpline.Tests.States;

/// <summary>
/// An object is still that object after a rollback, a checkpoint or a journey, and a message is a value.
/// </summary>
public partial class IdentityTests
{
    [Fact]
    public void An_object_that_a_field_and_a_timer_share_stays_one()
    {
        Model model = Mesh.Of(_ => new Shop());
        Runs.AssertOneAnswer(model);
        Assert.Equal(1, Runs.Sequential(model).Statistics["node.seen"].Min);
    }

    [Fact]
    public void Statics_parameters_and_constants_come_back_as_themselves()
    {
        var model = new Anchored();
        Runs.AssertOneAnswer(model);
        Assert.Equal(0, Runs.Sequential(model).Statistics["node.seen"].Min);
    }

    [Fact]
    public void A_static_that_components_share_must_not_change()
    {
        Model model = Mesh.Of(_ => new Spoiler());
        Assert.Contains(
            "Spoiler.Shared with another component, and it changed",
            Assert.Throws<ModelException>(() => Runs.Sequential(model)).Message
        );
    }

    [Fact]
    public void A_static_that_is_sent_must_not_change()
    {
        Model model = Mesh.Of(_ => new Scribbler());
        Assert.Contains(
            "Scribbler.Blank, which is never copied, and it changed",
            Assert.Throws<ModelException>(() => Runs.Sequential(model)).Message
        );
    }

    [Fact]
    public void A_receiver_gets_a_message_as_it_was_sent_and_may_change_it()
    {
        Model model = Mesh.Of(_ => new Relay());
        Runs.AssertOneAnswer(model);
        Assert.Equal(1, Runs.Sequential(model).Statistics["node.seen"].Min);
    }

    [Fact]
    public void Each_receiver_of_one_message_or_call_gets_a_copy_of_its_own()
    {
        Model model = Model.Create(model =>
        {
            IComponentRef<Teller> teller = model.Add("teller", () => new Teller());
            IGroup<Listener> listeners = model.AddGroup("listener", 2, _ => new Listener());
            foreach (int i in new[] { 0, 1 })
            {
                model.Connect(teller.Out, listeners[i].In);
                model.Connect(teller.Tell, listeners[i].In);
            }
        });
        Summary length = Runs.Sequential(model).Statistics["listener.length"];
        Assert.Equal((4, 1, 1), (length.Count, length.Min, length.Max));
        Runs.AssertOneAnswer(model);
    }

    [Fact]
    public void An_immutable_message_is_not_copied_and_its_parts_are_measured_once()
    {
        // As a tree, this would have more objects than could ever be visited.
        Part? upper = null;
        Part? lower = null;
        for (int depth = 0; depth < 200; depth++)
        {
            (upper, lower) = (new Part(upper, lower), upper);
        }

        var stepper = new LpStepper(new ModelPlan(Mesh.Of(_ => new Shop()), new RunOptions()));

        Payload payload = stepper.Engine.Context.PackMessage(upper, out object? box);

        Assert.Same(upper, box);
        Assert.NotEqual(payload.A, stepper.Engine.Context.PackMessage(lower, out _).A);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_shared_table_is_digested_once(bool byParts)
    {
        int[] numbers = new int[10_000];
        ImmutableArray<int> table = ImmutableCollectionsMarshal.AsImmutableArray(numbers);
        var packer = new PayloadPacker(
            new ModelObjects(new TypeCatalog(new ModelAssemblies([typeof(Order).Assembly])))
            {
                DigestsByParts = byParts,
            }
        );
        ulong first = packer.PackMessage(new Order(1, table), isStruct: false, out _).A;
        ulong other = packer.PackMessage(new Order(2, table), isStruct: false, out _).A;

        // A second look at the table would see this.
        numbers[^1] = 1;

        Assert.NotEqual(first, other);
        Assert.Equal(
            byParts ? first : other,
            packer.PackMessage(new Order(byParts ? 1 : 2, table), isStruct: false, out _).A
        );
    }

    [Fact]
    public void The_check_names_a_comparison_by_reference_as_the_cause()
    {
        StageResult result = ModelCheck.Run(new ModelPlan(Mesh.Of(_ => new Asker()), new RunOptions())).Last();
        Assert.NotNull(result.Finding);
        Assert.Contains("comparison by reference", result.Suspects.DefaultIfEmpty(result.Stage.Advice).Single());
    }

    [Fact]
    public void A_mutable_class_from_a_third_assembly_is_saved()
    {
        byte[] contracts = Compiler.Build("Contracts", "public interface IPolicy { int Pick(); }");
        byte[] policies = Compiler.Build(
            "Policies",
            "public class InTurn : IPolicy { int last; public int Pick() => last = (last + 1) % 4; }",
            contracts
        );
        const string Source = """
            public partial class Router : Component
            {
                readonly IPolicy policy = new InTurn();
                [Outport] private partial OutportArray<int> Out { get; }
                protected override void Start() => In(0);
                [Inport] void In(int hops) => Out[policy.Pick()].Send(hops + 1, Random.Exponential(1));
            }

            public class Routers : Model
            {
                public override void Build(ModelBuilder model)
                {
                    var routers = model.AddGroup("router", 4, _ => new Router());
                    model.ConnectIndexed(routers.Out, routers.In);
                }
            }
            """;
        Runs.AssertOneAnswer(
            Compiler.Load(contracts, policies, Compiler.Build("Routers", Source, contracts, policies)),
            until: 50
        );
    }

    /// <summary>Its equality compares the array by reference.</summary>
    internal sealed record Order(int Id, ImmutableArray<int> Items);

    internal sealed record Part(Part? Left, Part? Right);

    internal sealed class Phase
    {
        public static readonly Phase Idle = new();

        public int[] Notes { get; } = [0];
    }

    internal sealed partial class Shop : MeshNode<int>
    {
        private readonly StateList<Order> orders = [];
        private readonly List<int[]> baskets = [];

        protected override int First() => Index * 1000;

        protected override void Take(int id)
        {
            orders.Add(new Order(id, [1, 2]));
            baskets.Add([id]);
            ShippedTimer[id].Set(3, orders[^1]);
            PaidTimer[id].Set(4, baskets[^1]);
            baskets[^1][0] = -1;
            Pass(id + 1);
        }

        [Timer(Indexed = true)]
        private void Shipped(int _, Order order) => Seen.Record(orders.Remove(order) ? 1 : 0);

        [Timer(Indexed = true)]
        private void Paid(int _, int[] basket) => Seen.Record(baskets.Remove(basket) && basket[0] == -1 ? 1 : 0);
    }

    internal sealed class Anchored : Model
    {
        [Parameter("a section, which is an object")]
        public Section Given { get; init; } = new();

        public override void Build(ModelBuilder model)
        {
            List<Phase> table = [new()];
            IGroup<Knower> nodes = model.AddGroup("node", 6, _ => new Knower([Phase.Idle, Given, table[0]], table));
            model.ConnectIndexed(nodes.Out, nodes.In);
            model.Until = 30;
        }
    }

    internal sealed class Section
    {
        [Parameter("anything")]
        public int Size { get; set; }
    }

    internal sealed class Knower(List<object> known, [Constant] List<Phase> table) : MeshNode<object>
    {
        private object last = Phase.Idle;

        protected override object First() => known[Index % known.Count];

        protected override void Take(object message)
        {
            Seen.Record(Math.Min(known.IndexOf(message), known.IndexOf(last)) - (known.Contains(table[0]) ? 0 : 1));
            Pass(last);
            last = message;
        }
    }

    internal sealed class Spoiler : MeshNode<int>
    {
        private static readonly Phase Shared = new();

        private readonly Phase phase = Shared;

        protected override int First() => 0;

        protected override void Take(int message) => phase.Notes[0]++;
    }

    internal sealed class Scribbler : MeshNode<List<int>>
    {
        private static readonly List<int> Blank = [];

        protected override List<int> First() => Blank;

        protected override void Take(List<int> page) => page.Add(Index);
    }

    internal sealed class Relay : MeshNode<List<int>>
    {
        protected override List<int> First() => [Index];

        protected override void Take(List<int> route)
        {
            Seen.Record(route.Count);
            route.Add(Index);
            Pass(route);
            route.Clear();
        }
    }

    internal sealed class Asker : MeshNode<Order>
    {
        private readonly HashSet<Order> known = [];

        protected override Order First() => new(Index, [1]);

        protected override void Take(Order order)
        {
            Seen.Record(known.Add(order) ? 1 : 0);
            Pass(order);
        }
    }

    internal sealed partial class Teller : Component
    {
        [Outport]
        private partial Outport<List<int>> Out { get; }

        [Outport]
        private partial Caller<List<int>> Tell { get; }

        protected override void Start() => SpeakTimer.Set(1);

        [Timer]
        private void Speak()
        {
            List<int> news = [1];
            Tell.Call(news);
            Out.Send(news, 1);
        }
    }

    internal sealed partial class Listener : Component
    {
        [Statistic]
        private partial Tally Length { get; }

        [Inport]
        private void In(List<int> news)
        {
            Length.Record(news.Count);
            news.Add(0);
        }
    }
}
