using System.Collections.Concurrent;
using System.Reflection;
using Warpline.Components;
using Warpline.Events;
using Warpline.Serialization;
using Warpline.State;
using Warpline.Statistics;
using Warpline.Types;

namespace Warpline.Plans;

/// <summary>
/// A built and checked model with its seed and times: all that a result depends on. LPs share it and only read it.
/// </summary>
internal sealed class ModelPlan : IModelView
{
    private readonly int[] firsts;
    private readonly GroupPlan[] populated;
    private readonly TypeCatalog catalog;
    private readonly ConcurrentDictionary<Type, bool> immutable = [];
    private readonly Dictionary<string, int> numbers = [];

    public ModelPlan(Model model, RunOptions options)
    {
        Model = model;
        foreach (Parameter parameter in Parameter.Of(model.GetType()))
        {
            parameter.Check(model);
        }

        Description = new ModelDescription(options.Seed);
        try
        {
            model.Build(new ModelBuilder(Description));
            Nesting.Open(model);
        }
        catch (Exception error) when (error is not (ModelException or OutOfMemoryException))
        {
            throw new ModelException(
                $"The model {model.Name} could not be built: {error.GetType().Name}: {error.Message}"
            );
        }

        Options = options with { Until = options.Until ?? Description.Until };
        Options.Check();
        if (Components == 0)
        {
            throw new ModelException($"The model {model.Name} has no components.");
        }

        populated = [.. Groups.Where(group => group.Count > 0)];
        firsts = [.. populated.Select(group => group.First)];

        HashSet<Assembly> assemblies =
        [
            model.Assembly,
            .. Groups.Select(group => group.Type.Assembly),
            .. Description
                .Nesting.Composites.Values.SelectMany(group => group.Members)
                .Select(composite => composite.GetType().Assembly),
        ];
        catalog = new TypeCatalog(assemblies);
        Codec = new ObjectCodec(catalog, model.Assembly);
        foreach (IGrouping<Type, GroupPlan> alike in Groups.GroupBy(group => group.Type))
        {
            CheckPayloads(alike.First(), catalog);
            StateLayout layout = ComponentType.LayoutOf(alike.Key, alike.First().Declared, catalog);
            foreach (GroupPlan group in alike)
            {
                group.Layout = layout;
            }
        }

        foreach (GroupPlan group in Groups)
        {
            Declare(group);
        }

        foreach (GroupPlan group in Groups)
        {
            group.IsApproximate = Options.ApproximateTime;
        }

        Calls = CallGraph.Of(this, catalog);
        HasSerialInports = Groups.Exists(group => group.Declared.Handlers.Exists(port => port.Kind == PortKind.Serial));
        if (Options.SampleEvery is { } every)
        {
            SampleTimes = new SampleTimes(every, Until, Statistics.Count);
        }

        if (Options.Trace is { } patterns)
        {
            Trace = new EventTrace(this, patterns);
        }
    }

    public Model Model { get; }

    public ModelDescription Description { get; }

    public RunOptions Options { get; }

    public long Seed => Options.Seed;

    public int MaxZeroDelayChain => Description.MaxZeroDelayChain;

    public double Until => Options.Until!.Value;

    public List<GroupPlan> Groups => Description.Groups;

    public int Components => Description.Components;

    public ObjectCodec Codec { get; }

    public List<StatisticInfo> Statistics { get; } = [];

    public List<OutputFile> Outputs { get; } = [];

    public SampleTimes? SampleTimes { get; }

    public EventTrace? Trace { get; }

    /// <summary>Null if no component calls another.</summary>
    public CallGraph? Calls { get; }

    public bool HasSerialInports { get; }

    /// <summary>Why the run can have no checkpoint, if it cannot.</summary>
    public string? Unsaveable =>
        Groups.Select(group => group.Layout.Unsaveable).FirstOrDefault(reason => reason is not null);

    public Member MemberOf(int id)
    {
        int at = Array.BinarySearch(firsts, id);
        GroupPlan group = populated[at >= 0 ? at : ~at - 1];
        return new Member(group, id - group.First);
    }

    public ComponentGroup GroupOf(int id) => MemberOf(id).Group;

    /// <summary>The groups that some ranges of ids fall in, each with how many of the ids it has.</summary>
    public IEnumerable<(GroupPlan Group, int Members)> GroupsIn(IEnumerable<(int First, int Count)> ranges)
    {
        foreach ((int first, int count) in ranges)
        {
            int id = first;
            while (id < first + count)
            {
                GroupPlan group = MemberOf(id).Group;
                int end = Math.Min(group.First + group.Count, first + count);
                yield return (group, end - id);
                id = end;
            }
        }
    }

    public string NameOf(int id) => MemberOf(id).Name;

    public bool IsImmutable(Type type) => immutable.GetOrAdd(type, static (t, known) => known.IsImmutable(t), catalog);

    /// <summary>Shows every wire to a visitor, with the id of its sender. A fault in the wiring throws.</summary>
    public void VisitWires(Action<int, Wire> visit)
    {
        List<Wire> wires = [];
        foreach (GroupPlan group in Groups)
        {
            foreach (PortInfo port in group.Declared.Outports)
            {
                for (int index = 0; index < group.Count; index++)
                {
                    group.GetWires(index, port, wires);
                    foreach (Wire wire in wires)
                    {
                        visit(group.First + index, wire);
                    }
                }
            }
        }
    }

    private static void CheckPayloads(GroupPlan group, TypeCatalog catalog)
    {
        foreach (PortInfo port in group.Declared.Handlers.Concat(group.Declared.Outports))
        {
            if (!StateLayout.ContainsReferences(port.Payload) && Shape.SizeOf(port.Payload) <= Payload.InlineBytes)
            {
                continue;
            }

            string? reason = catalog.IsImmutable(port.Payload)
                ? catalog.Admit(port.Payload)
                : "it can change after it is sent; use a record with init-only properties, and "
                    + "ImmutableArray<T> for arrays";
            if (reason is not null)
            {
                throw new ModelException(
                    $"{TypeCatalog.Spell(group.Type)}.{port.Name} cannot carry "
                        + $"{TypeCatalog.Spell(port.Payload)}: {reason}."
                );
            }
        }
    }

    private void Declare(GroupPlan group)
    {
        List<StatisticInfo> own = [];
        foreach ((string name, StatisticKind kind) in group.Declared.Statistics)
        {
            if (own.Exists(known => known.ShortName == name))
            {
                throw new ModelException($"{group.Type.Name} has two statistics named '{name}'.");
            }

            // The same part of each composite in a group shares one statistic.
            var statistic = new StatisticInfo(
                numbers.GetValueOrDefault($"{group.Family}.{name}", Statistics.Count),
                group.Family,
                name,
                kind,
                group.Cells
            );
            if (numbers.TryAdd(statistic.Name, statistic.Number))
            {
                Statistics.Add(statistic);
            }

            if (Statistics[statistic.Number].Kind != kind)
            {
                throw new ModelException(
                    $"The statistic {statistic.Name} is of two kinds. "
                        + $"Give the parts of unlike composites their own names."
                );
            }

            Statistics[statistic.Number].Members += group.Count;
            own.Add(statistic);
            group.Cells += StatisticsTable.CellsOf(kind);
        }

        group.Statistics = [.. own];
        group.Outputs = [.. group.Declared.Outputs.Select(output => OutputFile.Find(Outputs, output.File, output.Row))];
    }
}
