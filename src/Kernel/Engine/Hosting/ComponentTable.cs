using System.Diagnostics;
using System.Runtime.InteropServices;
using Warpline.Components;
using Warpline.Composition;
using Warpline.Plans;
using Warpline.State;
using Warpline.Statistics;
using Warpline.Types;

namespace Warpline.Hosting;

/// <summary>
/// One LP's components. It makes them or takes them over, and gives them their routes and their cells in the table of
/// statistics.
/// </summary>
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

    /// <summary>Whether some component is <see cref="SyncMode.Unsaved"/>.</summary>
    public bool HasUnsaved { get; private set; }

    /// <summary>Whether some component is saved by whole copies. One whose objects grow many may come to be.</summary>
    public bool HasCoasting { get; set; }

    private IEnumerable<int> Ids =>
        node.Partition.RangesOf(context.Owners.Lp).SelectMany(range => Enumerable.Range(range.First, range.Count));

    public Component MemberAt(int id) => node.Members[id]!;

    /// <summary>What takes a component's events, and is rolled back for it: the component, or its call group.</summary>
    public Component ReceiverAt(int id) => node.Receivers[id]!;

    public Span<double> CellsOf(Component component) => statistics.Cells(component.FirstCell, component.Group.Cells);

    /// <summary>The committed count of a counter or a tally, over these components.</summary>
    public long CountOf(int statistic) =>
        Members.Sum(component =>
            component.Group.Statistics.Sum(one => one.Number == statistic ? (long)CellsOf(component)[one.Cell] : 0)
        );

    /// <summary>Binds a component's library collections to the history, if that is how a rollback finds them.</summary>
    public void BindCollections(Component component)
    {
        bool isBound = component.Saving is Saving.Words or Saving.WordsAndReferences or Saving.Reverse or Saving.None;
        foreach (Leaf leaf in component.Group.Layout.Collections)
        {
            if (StateLayout.CollectionAt(component, leaf) is { } collection)
            {
                collection.Bind(isBound ? context.Log : null);
            }
        }
    }

    /// <summary>The links of all a component's outports, as single and indexed routes.</summary>
    public List<Route> LinksOf(Component component)
    {
        List<Route> links = [];
        node.Plan.Routes.Visit(component.Id, (_, in route, targets) =>
        {
            if (route.Kind == RouteKind.Indexed)
            {
                links.Add(route);
            }

            foreach (int target in targets)
            {
                links.Add(route with { Kind = RouteKind.Single, Target = target, Count = 1 });
            }
        });
        return links;
    }

    private void Instantiate()
    {
        OrderedDictionary<string, StateProblem> problems = [];
        Dictionary<ComponentGroup, ClassRules> classes = [];
        ClassRules? rules = null;
        RouteBlock? routes = null;
        int made = 0;
        foreach ((int first, int count) in node.Partition.RangesOf(context.Owners.Lp))
        {
            for (int id = first; id < first + count; id++)
            {
                if (routes is null || id >= routes.First + routes.Count)
                {
                    routes = node.RoutesOf(id);
                }

                var member = new Member(routes.Group, id - routes.Group.First);
                if (rules?.Class != member.Class)
                {
                    ref ClassRules? known = ref CollectionsMarshal.GetValueRefOrAddDefault(
                        classes,
                        member.Class,
                        out _
                    );
                    known ??= RulesOf(member.Class);
                    rules = known;
                }

                Component component =
                    node.Predecessor is { } from && from.Find(from.Node.Owners[id]) is { } before
                        ? TakeOver(id, before)
                        : Make(member, rules, problems);
                component.FirstRoute = routes.AddressOf(id);
                Enter(component, rules);
                made++;
                if (made % SetUp.Step == 0)
                {
                    node.Plan.SetUp.Advance(SetUp.Step);
                }
            }
        }

        if (problems.Count > 0)
        {
            throw new ModelException(string.Join('\n', problems.Values.Select(StateProblems.AsAdvice)));
        }
    }

    private ClassRules RulesOf(ComponentGroup group) =>
        new(
            group,
            node.SavingOf(group),
            SyncModeOf(group),
            NeedsLook: !group.IsConservative
                && StateProblems.NeedsLookAtObjects(group.Layout, node.Plan.Objects.Catalog)
        );

    private SyncMode SyncModeOf(ComponentGroup group)
    {
        if (node.IsConservative(group))
        {
            return SyncMode.Conservative;
        }

        return node.IsUnsaved(group) ? SyncMode.Unsaved : SyncMode.Optimistic;
    }

    private Component Make(Member member, ClassRules rules, OrderedDictionary<string, StateProblem> problems)
    {
        Component component = member.Group.Create(member.Index);
        if (rules.NeedsLook)
        {
            foreach (StateProblem problem in StateProblems.InObjects(component, rules.Class.Layout, node.Plan.Objects))
            {
                problems.TryAdd(problem.Path, problem);
            }
        }

        component.Group = rules.Class;
        component.Id = member.Id;
        component.FirstCell = statistics.Open(rules.Class.Statistics);
        ClaimState(component);
        node.Members[member.Id] = component;
        return component;
    }

    /// <summary>
    /// Takes a component from the LP that had it, and forgets what only that LP's history could explain.
    /// </summary>
    private Component TakeOver(int id, RetiredLp from)
    {
        Component component = MemberAt(id);
        component.LastRecord = -1;
        component.ProtocolTag = 0;
        component.Load = 0;
        component.Undone = 0;
        if (!node.KeepsPlacement)
        {
            Span<double> cells = from.Statistics.Cells(component.FirstCell, component.Group.Cells);
            component.FirstCell = statistics.Open(component.Group.Statistics);
            cells.CopyTo(CellsOf(component));
        }

        return component;
    }

    private void Enter(Component component, ClassRules rules)
    {
        component.Context = context;
        component.Saving = rules.Saving;
        component.SyncMode = rules.SyncMode;
        if (node.Plan.Calls is { } calls)
        {
            Register(component, calls);
        }

        BindCollections(component);
        HasFederate |= component is Federate;
        HasUnsaved |= component.SyncMode == SyncMode.Unsaved;
        HasCoasting |= component.Saving.IsCoasting();
    }

    /// <summary>
    /// Enters a component's receiver in the node's table. A call group's leader has its least id, so it comes first.
    /// </summary>
    private void Register(Component component, CallGraph calls)
    {
        if (!calls.Leaders.TryGetValue(component.Id, out int leader))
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
        foreach (Leaf leaf in layout.Collections)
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

        foreach (Leaf leaf in layout.Objects)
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

    /// <summary>
    /// What holds for all components of one class. Those that need a look may hold objects that cannot be saved.
    /// </summary>
    private sealed record ClassRules(ComponentGroup Class, Saving Saving, SyncMode SyncMode, bool NeedsLook);
}
