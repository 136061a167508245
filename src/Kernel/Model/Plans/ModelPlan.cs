using System.Reflection;
using Warpline.Components;
using Warpline.Graphs;
using Warpline.Serialization;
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
    private readonly Lazy<Format1Model> format1;
    private readonly Dictionary<string, int> numbers = [];

    /// <param name="model">The model.</param>
    /// <param name="options">What is simulated.</param>
    /// <param name="buildSeed">The seed that the model is built with, if it is not the run's.</param>
    public ModelPlan(Model model, RunOptions options, long? buildSeed = null)
    {
        Model = model;
        foreach (Parameter parameter in Parameter.Of(model.GetType()))
        {
            parameter.Check(model);
        }

        Description = new ModelDescription(buildSeed ?? options.Seed);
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

        Grid = Options.Resolution is { } step ? new TimeGrid(step) : null;
        Routes = new RouteTable(Groups, SetUp);
        populated = [.. Groups.Where(group => group.Count > 0)];
        firsts = [.. populated.Select(group => group.First)];

        var catalog = new TypeCatalog(FindClasses());
        Objects = new ModelObjects(catalog) { DigestsByParts = Description.DigestPayloadsByParts };
        Codec = new ObjectCodec(Objects);
        format1 = new(() => new Format1Model(Classes, catalog.Assemblies.Roots, model.Assembly));
        string[] problems =
        [
            .. Classes.GroupBy(group => group.Type).SelectMany(alike => ComponentType.Examine([.. alike], catalog)),
        ];
        if (problems.Length > 0)
        {
            throw new ModelException(string.Join('\n', problems));
        }

        new AnchorFinder(Objects).AddAll(model, Groups);
        foreach (GroupPlan group in Groups)
        {
            group.IsApproximate = Options.ApproximateTime;
            group.Grid = Grid;
            foreach (ComponentGroup one in group.Classes)
            {
                Declare(
                    one,
                    group.IsMixed
                        ? Enumerable.Range(0, group.Count).Count(index => group.ClassOf(index) == one)
                        : group.Count
                );
            }
        }

        Calls = CallGraph.Of(this, catalog);
        HasSerialInports = Classes.Any(group => group.Declared.Handlers.Exists(port => port.Kind == PortKind.Serial));
        if (Options.SampleEvery is { } every)
        {
            SampleTimes = new SampleTimes(every, Until, Statistics.Count);
        }

        if (Options.Trace is { } patterns)
        {
            Trace = new EventTrace(this, patterns);
        }

        Log = OpenLog();
        StopRules = ReadStopRules();
        HasProcesses = Classes.Any(group => group.Declared.SchedulerField is not null);
        HasEndHooks = Classes.Any(group => group.Declared.EndHooks.Count > 0);
        if (Grid is not null)
        {
            FitToGrid();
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

    /// <summary>The groups, with each that has members of several classes replaced by its parts.</summary>
    public IEnumerable<ComponentGroup> Classes => Groups.SelectMany(group => group.Classes);

    public ModelObjects Objects { get; }

    public ObjectCodec Codec { get; }

    public SetUp SetUp { get; } = new();

    /// <summary>The links. They are made and checked when they are first needed.</summary>
    public RouteTable Routes { get; }

    public Format1Model Format1 => format1.Value;

    public List<StatisticInfo> Statistics { get; } = [];

    public List<OutputFile> Outputs { get; } = [];

    public SampleTimes? SampleTimes { get; }

    public EventTrace? Trace { get; }

    public LogFilter? Log { get; }

    public TimeGrid? Grid { get; }

    public double Warmup => Options.Warmup;

    public StopRule[] StopRules { get; }

    public bool HasProcesses { get; }

    public bool HasEndHooks { get; }

    /// <summary>The components by id, once a run that keeps its final state has finished in this process.</summary>
    public Component?[]? FinalState { get; set; }

    /// <summary>Null if no component calls another.</summary>
    public CallGraph? Calls { get; }

    public bool HasSerialInports { get; }

    /// <summary>Why the run can have no checkpoint, if it cannot.</summary>
    public string? Unsaveable =>
        Classes.Select(group => group.Layout.Unsaveable).FirstOrDefault(reason => reason is not null);

    public Member MemberOf(int id)
    {
        int at = Array.BinarySearch(firsts, id);
        GroupPlan group = populated[at >= 0 ? at : ~at - 1];
        return new Member(group, id - group.First);
    }

    public ComponentGroup GroupOf(int id) => MemberOf(id).Class;

    /// <summary>
    /// The classes of the components in some ranges of ids, in order, each with how many in a row have it.
    /// </summary>
    public IEnumerable<(ComponentGroup Group, int Members)> GroupsIn(IEnumerable<(int First, int Count)> ranges)
    {
        foreach ((int first, int count) in ranges)
        {
            int id = first;
            while (id < first + count)
            {
                Member member = MemberOf(id);
                int end = member.Group.IsMixed
                    ? id + 1
                    : Math.Min(member.Group.First + member.Group.Count, first + count);
                yield return (member.Class, end - id);
                id = end;
            }
        }
    }

    public string NameOf(int id) => MemberOf(id).Name;

    public string DescribeState(Component component) => new ComponentView(component).ToString();

    public string DescribeEvent(Events.Event e, object? box) => new EventView(this, e, box).ToString();

    /// <summary>How the model has read its files, or what it warns of in them.</summary>
    public IEnumerable<string> RemarksOnInputs(bool warnings) =>
        Model.InputFiles.SelectMany(file => file.Remarks(warnings)).Concat(warnings ? Model.Warnings : []).Distinct();

    public object?[] ReadStored(ReadOnlySpan<byte> bytes) =>
        bytes[0] == ObjectImage.Mark ? Codec.Read(bytes) : Format1.Codec.Read(bytes);

    private LogFilter? OpenLog()
    {
        if (Options.Log is not { } level)
        {
            return null;
        }

        if (Outputs.Exists(file => file.Name.Equals(LogFilter.FileName, StringComparison.OrdinalIgnoreCase)))
        {
            throw new ModelException($"The model has an output {LogFilter.FileName}, which the log needs. Rename it.");
        }

        Outputs.Add(
            new OutputFile(Outputs.Count, new OutputInfo(LogFilter.FileName, typeof(string))) { IsText = true }
        );
        return new LogFilter(
            Outputs[^1],
            level,
            Options.LogOnly is { } patterns ? ComponentPatterns.Match(this, patterns, "log pattern") : null
        );
    }

    private StopRule[] ReadStopRules()
    {
        string[] given = Options.StopWhen?.Split(';', StringSplitOptions.RemoveEmptyEntries) ?? [];
        StopRule[] rules =
        [
            .. Description.StopRules.Concat(given).Select((text, i) => StopRule.Parse(i, text, Statistics)),
        ];
        foreach (StatisticInfo statistic in rules.Length == 0 ? [] : Classes.SelectMany(group => group.Statistics))
        {
            StopRule[] own = Array.FindAll(rules, rule => rule.Statistic == statistic.Number);
            statistic.Rules = own.Length > 0 ? own : null;
        }

        return rules;
    }

    /// <summary>A guard speaks of times that are not rounded, and another clock is not rounded at all.</summary>
    private void FitToGrid()
    {
        foreach (ComponentGroup group in Classes)
        {
            group.HasGuard = false;
            if (group.HasClock || group.Type.IsAssignableTo(typeof(Federate)) || Options.ApproximateTime)
            {
                string what = Options.ApproximateTime ? "approximate time" : $"{group.Name}, which has its own clock";
                throw new ModelException($"'resolution' cannot be used with {what}. Leave it out.");
            }
        }
    }

    /// <summary>Finds the classes of the groups that may have several, and returns the code of them all.</summary>
    private ModelAssemblies FindClasses()
    {
        IEnumerable<Type> composites = Description
            .Nesting.Composites.Values.SelectMany(group => group.Members)
            .Select(composite => composite.GetType());
        HashSet<Assembly> assemblies =
        [
            Model.Assembly,
            .. Groups.Select(group => group.Type.Assembly),
            .. composites.Select(type => type.Assembly),
        ];
        var code = new ModelAssemblies([.. assemblies]);
        foreach (IGrouping<Type, GroupPlan> alike in Groups.GroupBy(group => group.Type))
        {
            if (!alike.Key.IsAbstract && !code.SubtypesOf(alike.Key).Any())
            {
                continue;
            }

            foreach (GroupPlan group in alike)
            {
                group.FindClasses(Description.DeclarationsOf);
            }
        }

        return Classes.All(group => assemblies.Contains(group.Type.Assembly))
            ? code
            : new ModelAssemblies([.. assemblies.Union(Classes.Select(group => group.Type.Assembly))]);
    }

    private void Declare(ComponentGroup group, int members)
    {
        List<StatisticInfo> own = [];
        List<(string Name, StatisticKind Kind)> all = [.. group.Declared.Statistics];
        int[] firstCopies = new int[all.Count];
        foreach ((int place, (string name, StatisticKind kind)) in group.Declared.Statistics.Index())
        {
            if (!group.Whole.Uncategorised.Contains(name))
            {
                firstCopies[place] = all.Count;
                all.AddRange(group.Whole.Categories.Select(category => ($"{category}.{name}", kind)));
            }
        }

        foreach ((string name, StatisticKind kind) in all)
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

            Statistics[statistic.Number].Members += members;
            statistic.FirstCopy = firstCopies.ElementAtOrDefault(own.Count);
            own.Add(statistic);
            group.Cells += StatisticsTable.CellsOf(kind);
        }

        group.Statistics = [.. own];
        group.Outputs = [.. group.Declared.Outputs.Select(output => OutputFile.Find(Outputs, output))];
    }
}
