using Warpline.Plans;

namespace Warpline.Placement;

/// <summary>
/// Decides which LP hosts each component. Groups with explicit links go through the graph partitioner; the others
/// are cut into ranges of equal weight. Where the model places a component itself, that overrides both.
/// </summary>
internal static class Placer
{
    /// <summary>Past this many links, multilevel partitioning would cost more time than its better cut saves.</summary>
    private const int MaxLinks = 300_000;

    /// <summary>
    /// Linked components that weigh less than this share of one LP's load all stay on the first. Cutting their links
    /// would do nothing for the balance, and might cost the whole model its lookahead.
    /// </summary>
    private const double LeastShareToSplit = 0.02;

    /// <summary>The cost of separating two components that must stay together.</summary>
    private const int TogetherCost = 1 << 16;

    /// <summary>Checks the wiring and places the components.</summary>
    /// <param name="plan">The model.</param>
    /// <param name="lps">How many LPs; null for one for each component.</param>
    /// <param name="measured">Each component's measured load, if the run has been going.</param>
    /// <param name="speeds">How fast each LP is, if they differ. Each gets a load in proportion.</param>
    public static Partition Place(ModelPlan plan, int? lps, Func<int, double>? measured = null, double[]? speeds = null)
    {
        int count = lps ?? plan.Components;
        Partition.Check(count);

        plan.Routes.Check();
        plan.SetUp.Begin("Placing components");
        ushort[] owners = new ushort[plan.Components];
        Func<int, bool> isPinned = _ => false;
        if (lps is null)
        {
            for (int id = 0; id < owners.Length; id++)
            {
                owners[id] = (ushort)id;
            }
        }
        else if (lps > 1)
        {
            HashSet<GroupPlan> linked = plan.Routes.LinkedGroups();

            Func<int, double> weight = measured ?? (id => WeightOf(plan.MemberOf(id)));
            double[] loads = new double[count];
            speeds ??= [.. Enumerable.Repeat(1.0, count)];
            if (linked.Count > 0)
            {
                PlaceLinked(plan, [.. plan.Groups.Where(linked.Contains)], weight, owners, loads, speeds);
            }

            foreach (GroupPlan group in plan.Groups.Where(group => !linked.Contains(group)))
            {
                PlaceRange(group, weight, owners, loads, speeds);
            }

            Override(plan, owners, count);
            isPinned = id => plan.Description.Pins.ContainsKey(id) || plan.MemberOf(id).Group.Placement is not null;
        }

        Gather(plan.Description.Together, owners, isPinned);
        return Partition.FromOwners(count, owners);
    }

    /// <summary>
    /// The worst placement, for testing: each component on any LP, apart from those that must stay together.
    /// </summary>
    public static Partition Scatter(ModelPlan plan, int lps, ref RandomStream random)
    {
        ushort[] owners = new ushort[plan.Components];
        for (int id = 0; id < owners.Length; id++)
        {
            owners[id] = (ushort)random.Next(lps);
        }

        Gather(plan.Description.Together, owners, _ => false);
        return Partition.FromOwners(lps, owners);
    }

    private static double WeightOf(Member member)
    {
        if (member.Group.Weight is not { } weigh)
        {
            return 1;
        }

        double weight = Ask("weight", member, weigh, member.Index);
        return weight >= 0 && double.IsFinite(weight)
            ? weight
            : throw new ModelException($"The weight of {member.Name} must be a finite number, at least 0.");
    }

    /// <summary>Calls one of the model's functions, and names the component if that throws.</summary>
    private static T Ask<T>(string what, Member member, Func<int, T> function, int argument)
    {
        try
        {
            return function(argument);
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            throw new ModelException($"The {what} of {member.Name} failed: {error.Message}");
        }
    }

    private static void PlaceLinked(
        ModelPlan plan,
        GroupPlan[] groups,
        Func<int, double> weight,
        ushort[] owners,
        double[] loads,
        double[] speeds
    )
    {
        int[] ids = [.. groups.SelectMany(group => Enumerable.Range(group.First, group.Count))];
        if (plan.Routes.Links > MaxLinks)
        {
            new LargeGraphPartitioner(plan, ids, weight, speeds).Place(owners);
        }
        else if (ids.Sum(weight) >= LeastShareToSplit * TotalOf(plan, weight) / loads.Length)
        {
            PlaceByMultilevel(plan, ids, weight, owners, speeds);
        }

        foreach (int id in ids)
        {
            loads[owners[id]] += weight(id);
        }
    }

    private static double TotalOf(ModelPlan plan, Func<int, double> weight) =>
        Enumerable.Range(0, plan.Components).Sum(weight);

    private static void PlaceByMultilevel(
        ModelPlan plan,
        int[] ids,
        Func<int, double> weight,
        ushort[] owners,
        double[] speeds
    )
    {
        var costs = new CutCosts(plan.Routes, ids);
        List<Edge> links = [];
        plan.Routes.Visit(
            (sender, in route, targets) =>
            {
                foreach (int target in targets)
                {
                    links.Add(new Edge(sender, target, costs.Of(route.Lookahead)));
                }
            }
        );

        int Vertex(int id) => ids.Length == plan.Components ? id : Array.BinarySearch(ids, id);
        IEnumerable<Edge> together = plan.Description.Together.Select(pair => new Edge(pair.A, pair.B, TogetherCost));
        List<Edge> edges =
        [
            .. links
                .Concat(together)
                .Select(edge => edge with { A = Vertex(edge.A), B = Vertex(edge.B) })
                .Where(edge => edge is { A: >= 0, B: >= 0 }),
        ];
        double[] weights = [.. ids.Select(weight)];
        double[] vertexWeights = weights.Any(own => own > 0) ? weights : [.. ids.Select(_ => 1.0)];
        var graph = Graph.From(vertexWeights, edges);
        int[] parts = GraphPartitioner.Partition(graph, speeds);
        for (int v = 0; v < ids.Length; v++)
        {
            owners[ids[v]] = (ushort)parts[v];
        }
    }

    private static void PlaceRange(
        GroupPlan group,
        Func<int, double> weight,
        ushort[] owners,
        double[] loads,
        double[] speeds
    )
    {
        double total = 0;
        double before = 0;
        for (int id = group.First; id < group.First + group.Count; id++)
        {
            total += weight(id);
        }

        double[] ends = group.Count < loads.Length ? [] : Shares(loads, speeds, total);
        int lp = 0;
        for (int index = 0; index < group.Count; index++)
        {
            double own = weight(group.First + index);
            if (group.Count < loads.Length)
            {
                // A group too small to give every LP a share fills the lightest ones.
                lp = Lightest(loads, speeds);
            }
            else if (total == 0)
            {
                lp = (int)((long)index * loads.Length / group.Count);
            }
            else
            {
                while (lp < loads.Length - 1 && before + (own / 2) >= ends[lp])
                {
                    lp++;
                }
            }

            owners[group.First + index] = (ushort)lp;
            loads[lp] += own;
            before += own;
        }
    }

    private static int Lightest(double[] loads, double[] speeds)
    {
        int lightest = 0;
        for (int lp = 1; lp < loads.Length; lp++)
        {
            lightest = loads[lp] / speeds[lp] < loads[lightest] / speeds[lightest] ? lp : lightest;
        }

        return lightest;
    }

    /// <summary>
    /// Shares out a further weight so that the lightest LPs are all filled to one level, which keeps the rounding
    /// errors of several groups from adding up. Returns the running total of the shares, by LP.
    /// </summary>
    private static double[] Shares(double[] loads, double[] speeds, double total)
    {
        double level = double.PositiveInfinity;
        double sum = total;
        double speed = 0;
        foreach (int lp in Enumerable.Range(0, loads.Length).OrderBy(lp => loads[lp] / speeds[lp]))
        {
            sum += loads[lp];
            speed += speeds[lp];
            level = Math.Min(level, sum / speed);
        }

        double[] ends = new double[loads.Length];
        double end = 0;
        for (int lp = 0; lp < loads.Length; lp++)
        {
            end += Math.Max(0, (level * speeds[lp]) - loads[lp]);
            ends[lp] = end;
        }

        return ends;
    }

    private static void Override(ModelPlan plan, ushort[] owners, int lps)
    {
        foreach (GroupPlan group in plan.Groups.Where(group => group.Placement is not null))
        {
            Func<int, int> place = index => group.Placement!(index, lps);
            for (int index = 0; index < group.Count; index++)
            {
                Pin(group.First + index, Ask("placement", new Member(group, index), place, index));
            }
        }

        foreach ((int id, Func<int, int> lp) in plan.Description.Pins)
        {
            Pin(id, Ask("placement", plan.MemberOf(id), lp, lps));
        }

        void Pin(int id, int lp)
        {
            if (lp < 0 || lp >= lps)
            {
                throw new ModelException(
                    $"The model places {plan.NameOf(id)} on LP {lp}, but this run has LPs 0 to {lps - 1}."
                );
            }

            owners[id] = (ushort)lp;
        }
    }

    /// <summary>
    /// Moves each set of components that must stay together to the LP of its first pinned member, or else its first.
    /// </summary>
    private static void Gather(List<(int A, int B)> pairs, ushort[] owners, Func<int, bool> isPinned)
    {
        // A union-find forest, in which each set's root is the member whose LP it takes.
        Dictionary<int, int> parent = [];
        foreach ((int a, int b) in pairs)
        {
            int x = Root(a);
            int y = Root(b);
            if (isPinned(x) == isPinned(y) ? y < x : isPinned(y))
            {
                (x, y) = (y, x);
            }

            if (x != y)
            {
                parent[y] = x;
            }
        }

        foreach (int id in parent.Keys.ToArray())
        {
            owners[id] = owners[Root(id)];
        }

        int Root(int id)
        {
            while (parent.TryGetValue(id, out int above))
            {
                int grandparent = parent.GetValueOrDefault(above, above);
                parent[id] = grandparent;
                id = grandparent;
            }

            return id;
        }
    }
}
