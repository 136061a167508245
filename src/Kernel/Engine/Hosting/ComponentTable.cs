using System.Diagnostics;
using Warpline.Components;
using Warpline.Composition;
using Warpline.Plans;
using Warpline.State;
using Warpline.Statistics;
using Warpline.Types;

namespace Warpline.Hosting;

/// <summary>One LP's components. It makes them, with their routes and their cells in the table of statistics.</summary>
internal sealed class ComponentTable
{
    private readonly NodeContext node;
    private readonly HandlerContext context;
    private readonly StatisticsTable statistics;

    public ComponentTable(NodeContext node, HandlerContext context, StatisticsTable statistics)
    {
        this.node = node;
        this.context = context;
        this.statistics = statistics;
        Instantiate();
    }

    /// <summary>The components, in order of id.</summary>
    public IEnumerable<Component> Members => Ids.Select(MemberAt);

    public bool HasFederate { get; private set; }

    /// <summary>Whether some component takes stragglers with a direct lookback procedure.</summary>
    public bool HasAbsorbing { get; private set; }

    /// <summary>Whether some component is saved by whole copies. One whose objects grow many may come to be.</summary>
    public bool HasCoasting { get; set; }

    private IEnumerable<int> Ids =>
        node.Partition.RangesOf(context.Owners.Lp).SelectMany(range => Enumerable.Range(range.First, range.Count));

    public Component MemberAt(int id) => node.Members[id]!;

    /// <summary>What takes a component's events, and is rolled back for it: the component, or its call group.</summary>
    public Component ReceiverAt(int id) => node.Receivers[id]!;

    public Span<double> CellsOf(Component component) => statistics.Cells(component.FirstCell, component.Group.Cells);

    /// <summary>Binds a component's library collections to the history, if that is how a rollback finds them.</summary>
    public void BindCollections(Component component)
    {
        bool isBound = component.Saving is Saving.Words or Saving.WordsAndReferences or Saving.Reverse;
        foreach (ref readonly Leaf leaf in component.Group.Layout.Collections.AsSpan())
        {
            if (StateLayout.CollectionAt(component, leaf) is { } collection)
            {
                collection.History = isBound ? context.Log : null;
            }
        }
    }

    /// <summary>The single and indexed routes of all a component's outports.</summary>
    public IEnumerable<Route> LinksOf(Component component) =>
        LinksUnder(component.FirstRoute, component.Group.Declared.Outports.Count);

    private IEnumerable<Route> LinksUnder(int first, int count)
    {
        for (int at = first; at < first + count; at++)
        {
            Route route = context.Routes[at];
            if (route.Kind is RouteKind.Single or RouteKind.Indexed)
            {
                yield return route;
                continue;
            }

            foreach (Route link in LinksUnder(route.Target, route.Count))
            {
                yield return link;
            }
        }
    }

    private void Instantiate()
    {
        var routes = new RouteTableBuilder();
        Dictionary<ComponentGroup, (Saving Saving, bool NeedsLook)> classes = [];
        OrderedDictionary<string, StateProblem> problems = [];
        foreach (int id in Ids)
        {
            Member member = node.Plan.MemberOf(id);
            ComponentGroup group = member.Class;
            if (!classes.TryGetValue(group, out (Saving Saving, bool NeedsLook) known))
            {
                known = (
                    node.SavingOf(group),
                    !group.IsConservative && StateProblems.NeedsLookAtObjects(group.Layout, node.Plan.Objects.Catalog)
                );
                classes[group] = known;
            }

            Component component = member.Group.Create(member.Index);
            if (known.NeedsLook)
            {
                foreach (StateProblem problem in StateProblems.InObjects(component, group.Layout, node.Plan.Objects))
                {
                    problems.TryAdd(problem.Path, problem);
                }
            }

            component.Context = context;
            component.Group = group;
            component.Id = id;
            component.Saving = known.Saving;
            component.SyncMode = node.SyncModeOf(member);
            component.FirstRoute = routes.Add(member);
            component.FirstCell = statistics.Open(group.Statistics);
            Register(component);
            ClaimState(component);
            BindCollections(component);
            HasFederate |= component is Federate;
            HasAbsorbing |= component.Saving == Saving.Absorbing;
            HasCoasting |= component.Saving.IsCoasting();
        }

        if (problems.Count > 0)
        {
            throw new ModelException(string.Join('\n', problems.Values.Select(StateProblems.AsAdvice)));
        }

        context.Routes = routes.ToArray();
    }

    /// <summary>
    /// Enters a new component in the node's tables. A call group's leader has its least id, so it comes first.
    /// </summary>
    private void Register(Component component)
    {
        node.Members[component.Id] = component;
        if (node.Plan.Calls is not { } calls || !calls.Leaders.TryGetValue(component.Id, out int leader))
        {
            node.Receivers[component.Id] = component;
            return;
        }

        Debug.Assert(context.Owners.IsLocal(leader), "Placement keeps a call group on one LP.");
        component.Saving = SavingChoice.BeforeEveryEvent(component.Group.Layout);
        node.Receivers[component.Id] =
            leader < component.Id
                ? node.Receivers[leader]
                : new CallGroup
                {
                    Context = context,
                    Group = calls.Group,
                    Id = leader,
                    SyncMode = component.SyncMode,
                };
    }

    /// <summary>
    /// Refuses mutable state that two components share.
    /// </summary>
    private void ClaimState(Component component)
    {
        StateLayout layout = component.Group.Layout;
        foreach (ref readonly Leaf leaf in layout.Collections.AsSpan())
        {
            if (StateLayout.CollectionAt(component, leaf) is not { } collection)
            {
                continue;
            }

            if (collection.IsOwned)
            {
                throw Shared(component, leaf);
            }

            collection.IsOwned = true;
        }

        foreach (ref readonly Leaf leaf in layout.Objects.AsSpan())
        {
            if (!node.SharedState.TryClaim(Shape.ReferenceAt(component, leaf.Offset), component.Id))
            {
                throw Shared(component, leaf);
            }
        }
    }

    private ModelException Shared(Component component, Leaf leaf) =>
        new(
            $"{node.Plan.NameOf(component.Id)} shares the object in "
                + $"{component.Group.Layout.Describe(leaf.Field!)} with another component. "
                + $"Give each its own, or mark it [Constant] if it never changes."
        );
}
