using Warpline.Plans;

namespace Warpline.Placement;

/// <summary>
/// Decides which LP hosts each component. Groups with explicit links go through the graph partitioner; the others
/// are cut into ranges of equal weight. The model's own wishes come last and win.
/// </summary>
internal static class Placer
{
    /// <summary>Past this many links, partitioning would cost more than it saves, and ranges are used.</summary>
    private const int MaxLinks = 4_000_000;

    /// <summary>A cut link with no lookahead causes more rollbacks, and stalls conservative protocols.</summary>
    private const int ZeroLookaheadCost = 8;

    /// <summary>Checks the wiring and places the components.</summary>
    /// <param name="plan">The model.</param>
    /// <param name="lps">How many LPs; null for one for each component.</param>
    /// <param name="measured">Each component's measured load, if the run has been going.</param>
    public static Partition Place(ModelPlan plan, int? lps, Func<int, double>? measured = null)
    {
        int count = lps ?? plan.Components;
        Partition.Check(count);

        bool partitioned = lps > 1;
        List<Edge> links = [];
        HashSet<GroupPlan> linked = [];
        plan.VisitWires((from, wire) =>
        {
            if (!partitioned || wire.Element == Wire.Indexed || wire.To.Member.Id == from || links.Count > MaxLinks) return;
            links.Add(new Edge(from, wire.To.Member.Id, wire.Lookahead > 0 ? 1 : ZeroLookaheadCost));
            linked.Add(wire.To.Member.Group);
            linked.Add(plan.MemberOf(from).Group);
        });

        ushort[] owners = new ushort[plan.Components];
        if (lps is null)
        {
            for (int id = 0; id < owners.Length; id++) owners[id] = (ushort)id;
        }
        else if (partitioned)
        {
            if (links.Count > MaxLinks) linked.Clear();
            Func<int, double> weight = measured ?? (id => WeightOf(plan.MemberOf(id)));
            double[] loads = new double[count];
            if (linked.Count > 0) PlaceLinked(plan, [.. plan.Groups.Where(linked.Contains)], links, weight, owners, loads);
            foreach (GroupPlan group in plan.Groups.Where(group => !linked.Contains(group))) PlaceRange(group, weight, owners, loads);
            Override(plan, owners, count);
        }

        Gather(plan.Blueprint.Together, owners);
        return Partition.FromOwners(count, owners);
    }

    /// <summary>The worst placement, for testing: each component on any LP, apart from those that must stay together.</summary>
    public static Partition Scatter(ModelPlan plan, int lps, ref RandomStream random)
    {
        ushort[] owners = new ushort[plan.Components];
        for (int id = 0; id < owners.Length; id++) owners[id] = (ushort)random.Next(lps);
        Gather(plan.Blueprint.Together, owners);
        return Partition.FromOwners(lps, owners);
    }

    private static double WeightOf(Member member) => (member.Group.Weight?.Invoke(member.Index) ?? 1) is var weight && weight >= 0 && double.IsFinite(weight)
        ? weight
        : throw new ModelException($"The weight of {member.Name} must be a finite number, at least 0.");

    private static void PlaceLinked(ModelPlan plan, GroupPlan[] groups, List<Edge> links, Func<int, double> weight, ushort[] owners, double[] loads)
    {
        int[] ids = [.. groups.SelectMany(group => Enumerable.Range(group.First, group.Count))];
        int Vertex(int id) => ids.Length == plan.Components ? id : Array.BinarySearch(ids, id);
        IEnumerable<Edge> bonds = plan.Blueprint.Together.Select(pair => new Edge(pair.A, pair.B, 1 << 16));
        var graph = Graph.From(
            [.. ids.Select(weight)],
            [.. links.Concat(bonds).Select(edge => edge with { A = Vertex(edge.A), B = Vertex(edge.B) }).Where(edge => edge is { A: >= 0, B: >= 0 })]);
        int[] parts = GraphPartitioner.Partition(graph, loads.Length);
        for (int v = 0; v < ids.Length; v++)
        {
            owners[ids[v]] = (ushort)parts[v];
            loads[parts[v]] += graph.Weights[v];
        }
    }

    private static void PlaceRange(GroupPlan group, Func<int, double> weight, ushort[] owners, double[] loads)
    {
        double total = 0, before = 0;
        for (int id = group.First; id < group.First + group.Count; id++) total += weight(id);
        for (int index = 0; index < group.Count; index++)
        {
            // A group too small to give every LP a share fills the lightest ones.
            double own = weight(group.First + index);
            int lp = group.Count < loads.Length ? Array.IndexOf(loads, loads.Min())
                : total > 0 ? Math.Min(loads.Length - 1, (int)((before + (own / 2)) / total * loads.Length))
                : (int)((long)index * loads.Length / group.Count);
            owners[group.First + index] = (ushort)lp;
            loads[lp] += own;
            before += own;
        }
    }

    private static void Override(ModelPlan plan, ushort[] owners, int lps)
    {
        foreach (GroupPlan group in plan.Groups)
            for (int index = 0; group.Placement is not null && index < group.Count; index++) Pin(group.First + index, group.Placement(index, lps));
        foreach ((int id, Func<int, int> lp) in plan.Blueprint.Pins) Pin(id, lp(lps));

        void Pin(int id, int lp) => owners[id] = lp >= 0 && lp < lps
            ? (ushort)lp
            : throw new ModelException($"The model places {plan.NameOf(id)} on LP {lp}, but this run has LPs 0 to {lps - 1}.");
    }

    /// <summary>Moves each set of components that must stay together to the LP of its first member.</summary>
    private static void Gather(List<(int A, int B)> pairs, ushort[] owners)
    {
        Dictionary<int, int> parent = [];
        foreach ((int a, int b) in pairs)
        {
            (int x, int y) = (Root(a), Root(b));
            if (x != y) parent[Math.Max(x, y)] = Math.Min(x, y);
        }

        foreach (int id in parent.Keys.ToArray()) owners[id] = owners[Root(id)];

        int Root(int id)
        {
            while (parent.TryGetValue(id, out int above)) id = parent[id] = parent.GetValueOrDefault(above, above);
            return id;
        }
    }
}
