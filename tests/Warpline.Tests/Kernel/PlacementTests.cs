using CsCheck;
using Warpline.Placement;
using Warpline.Plans;

namespace Warpline.Tests.Kernel;

public partial class PlacementTests
{
    [Theory]
    [InlineData(2, 1)]
    [InlineData(4, 2)]
    [InlineData(16, 6)]
    public void A_shuffled_grid_is_cut_evenly_and_nearly_as_well_as_by_straight_lines(int lps, int lines)
    {
        const int Side = 48;
        int[] at = [.. Enumerable.Range(0, Side * Side)];
        new Random(1).Shuffle(at);
        (int, int)[] edges =
        [
            .. Enumerable
                .Range(0, at.Length)
                .SelectMany(v =>
                    new[] { v % Side < Side - 1 ? v + 1 : -1, v + Side }
                        .Where(w => w >= 0 && w < at.Length)
                        .Select(w => (at[v], at[w]))
                ),
        ];
        ushort[] owners = Place(lps, model => Linked(model, at.Length, edges));

        Assert.All(Loads(owners, lps), load => Assert.InRange(load, 0.94 * at.Length / lps, 1.06 * at.Length / lps));
        Assert.InRange(edges.Count(edge => owners[edge.Item1] != owners[edge.Item2]), 1, 1.4 * lines * Side);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    [InlineData(100)]
    public void Each_LP_gets_a_share_in_proportion_to_its_speed(int contacts)
    {
        var plan = new ModelPlan(new Warpline.Models.Epidemic { People = 7000, Contacts = contacts }, new RunOptions());
        double[] speeds = [1, 0.5, 2];

        Partition partition = Placer.Place(plan, 3, speeds: speeds);

        Assert.All(speeds.Index(), lp => Assert.InRange(partition.CountOf(lp.Index) / lp.Item, 1800, 2200));
    }

    [Fact]
    public void Any_graph_is_balanced_to_within_a_few_components() =>
        Gen.Select(Gen.Int[1, 200], Gen.Int[2, 9], Gen.Select(Gen.Int[0, 999], Gen.Int[0, 999]).Array[0, 300])
            .Sample(
                (count, lps, pairs) =>
                {
                    double[] loads = Loads(
                        Place(lps, model =>
                            Linked(model, count, [.. pairs.Select(pair => (pair.Item1 % count, pair.Item2 % count))])
                        ),
                        lps
                    );
                    Assert.InRange(loads.Max(), 0, (1.06 * count / lps) + 2);
                },
                iter: 100,
                threads: 1
            );

    [Fact]
    public void Links_with_no_lookahead_are_the_last_to_be_cut()
    {
        ushort[] owners = Place(4, model =>
        {
            var ring = model.AddGroup("node", 200, _ => new Node());
            model.Connect(ring.Out, i => ring[(i + 1) % 200].In, i => i % 5 == 2 ? 1 : 0);
        });
        Assert.All(Enumerable.Range(0, 200).Where(i => owners[i] != owners[(i + 1) % 200]), i =>
            Assert.Equal(2, i % 5)
        );
        Assert.All(Loads(owners, 4), load => Assert.InRange(load, 45, 55));
    }

    [Fact]
    public void Short_links_are_cut_after_long_ones()
    {
        ushort[] owners = Place(4, model =>
        {
            var ring = model.AddGroup("node", 600, _ => new Node());
            model.Connect(ring.Out, i => ring[(i + 1) % 600].In, i => i % 3 == 2 ? 1 : 0.1);
        });
        int[] cut = [.. Enumerable.Range(0, 600).Where(i => owners[i] != owners[(i + 1) % 600])];
        Assert.Equal([2, 2, 2, 2], cut.Select(i => i % 3));
    }

    [Fact]
    public void A_few_linked_components_among_many_others_stay_together()
    {
        ushort[] owners = Place(2, model =>
        {
            Linked(model, 2, [(0, 1)]);
            model.AddGroup("other", 1000, _ => new Node());
        });
        Assert.Equal(owners[0], owners[1]);
        Assert.All(Loads(owners, 2), load => Assert.InRange(load, 500, 502));
    }

    [Theory]
    [InlineData(2, 0.02)]
    [InlineData(8, 0.05)]
    public void A_graph_too_large_for_the_multilevel_partitioner_is_still_cut_well(int lps, double mostCut)
    {
        // A shuffled torus, of whose links ranges of ids would cut half or more.
        const int Side = 300;
        int[] at = [.. Enumerable.Range(0, Side * Side)];
        new Random(1).Shuffle(at);
        int[][] neighbours = new int[at.Length][];
        for (int v = 0; v < at.Length; v++)
        {
            (int row, int column) = Math.DivRem(v, Side);
            neighbours[at[v]] = [At(row + 1, column), At(row - 1, column), At(row, column + 1), At(row, column - 1)];
        }

        ushort[] owners = Place(lps, model =>
        {
            var nodes = model.AddGroup("node", at.Length, _ => new Node());
            model.Connect(nodes.Out, i => neighbours[i].Select(other => nodes[other].In), lookahead: 1);
        });
        int cut = neighbours.Index().Sum(node => node.Item.Count(other => owners[other] != owners[node.Index]));
        Assert.InRange(cut, 1, mostCut * 4 * at.Length);
        Assert.All(Loads(owners, lps), load => Assert.InRange(load, 0.85 * at.Length / lps, 1.1 * at.Length / lps));

        int At(int row, int column) => at[((row + Side) % Side * Side) + ((column + Side) % Side)];
    }

    [Fact]
    public void A_group_with_no_links_is_cut_into_ranges_of_equal_weight()
    {
        Assert.Equal([0, 0, 0, 1, 1, 1, 2, 2, 2], Place(3, model => Linked(model, 9, [])).Select(lp => (int)lp));
        Assert.Equal(
            [0, 1, 1, 1, 1, 1],
            Place(2, model => model.Weigh(Linked(model, 6, []), i => i == 0 ? 5 : 1)).Select(lp => (int)lp)
        );
    }

    [Fact]
    public void Rounding_does_not_add_up_over_many_small_groups() => Assert.Equal([150, 150], Loads(Place(2, model =>
                {
                    for (int i = 0; i < 100; i++)
                    {
                        model.AddGroup($"group{i}", 3, _ => new Node());
                    }
                }), 2));

    [Fact]
    public void Components_that_all_weigh_nothing_are_still_spread() =>
        Assert.Equal(
            [2, 2],
            Loads(Place(2, model => model.Weigh(Linked(model, 4, [(0, 1), (1, 2), (2, 3)]), _ => 0)), 2)
        );

    [Fact]
    public void A_placement_that_the_model_gives_overrides_the_automatic_one()
    {
        ushort[] owners = Place(3, model =>
        {
            var nodes = Linked(model, 6, [(0, 1), (2, 3), (4, 5)]);
            var free = model.Add("free", () => new Node());
            var pinned = model.Add("pinned", () => new Node());
            model.Place(nodes, (i, lps) => i % lps);
            model.Place(nodes[0], _ => 1);
            model.Place(pinned, lps => lps - 1);
            model.KeepTogether(free, pinned);
        });
        Assert.Equal([1, 1, 2, 0, 1, 2, 2, 2], owners.Select(lp => (int)lp));
    }

    [Fact]
    public void Components_kept_together_share_an_lp_even_when_each_has_its_own()
    {
        ushort[] owners = Place(null, model =>
        {
            var nodes = Linked(model, 5, []);
            model.KeepTogether(nodes[4], nodes[2]);
            model.KeepTogether(nodes[1], nodes[4]);
        });
        Assert.Equal([0, 1, 1, 3, 1], owners.Select(lp => (int)lp));
    }

    [Fact]
    public void A_placement_that_cannot_be_met_names_its_component()
    {
        Assert.Equal(
            "The model places node[2] on LP 2, but this run has LPs 0 to 1.",
            Refusal(model => model.Place(Linked(model, 3, []), (i, _) => i))
        );
        Assert.StartsWith(
            "The placement of node[0] failed:",
            Refusal(model => model.Place(Linked(model, 3, []), (i, lps) => lps / i))
        );
        Assert.StartsWith(
            "The weight of node[0] must be a finite number",
            Refusal(model => model.Weigh(Linked(model, 3, []), _ => double.NaN))
        );

        static string Refusal(Action<ModelBuilder> build) =>
            Assert.Throws<ModelException>(() => Place(2, build)).Message;
    }

    private static ushort[] Place(int? lps, Action<ModelBuilder> build) =>
        Placer.Place(new ModelPlan(Model.Create(build), new RunOptions()), lps).Expand();

    private static double[] Loads(ushort[] owners, int lps) =>
        [.. Enumerable.Range(0, lps).Select(lp => (double)owners.Count(owner => owner == lp))];

    private static IGroup<Node> Linked(ModelBuilder model, int count, (int From, int To)[] edges)
    {
        var nodes = model.AddGroup("node", count, _ => new Node());
        foreach ((int from, int to) in edges)
        {
            model.Connect(nodes[from].Out, nodes[to].In, lookahead: 1);
        }

        return nodes;
    }

    internal sealed partial class Node : Component
    {
        [Outport(Optional = true)]
        private partial Outport<Signal> Out { get; }

        [Inport]
        private void In() => Out.Send(default, 1);
    }
}
