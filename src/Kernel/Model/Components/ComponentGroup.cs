using Warpline.CompilerServices;
using Warpline.State;
using Warpline.Statistics;

namespace Warpline.Components;

/// <summary>
/// What a running component and the engine need to know of its group: its ids, its class and its state. A group whose
/// members are of several classes has a further instance for each class, and its components refer to those.
/// </summary>
internal class ComponentGroup(string name, int first, int count, Type type, Declarations declared)
{
    // The layout's words of plain fields. They are read for every speculative event, so they are kept here too.
    public int FirstWord;
    public int Words;

    /// <summary>Where a member has the scheduler of its processes, if its class has any.</summary>
    public int SchedulerOffset;

    public string Name => name;

    /// <summary>
    /// The name without the indexes of the composites that it lies in. Groups that share it merge their statistics.
    /// </summary>
    public required string Family { get; init; }

    /// <summary>The id of the first member. The others follow it.</summary>
    public int First => first;

    public int Count => count;

    /// <summary>Whether it is one component that was added alone, whose name has no index.</summary>
    public bool IsSingle { get; init; }

    public Type Type => type;

    public Declarations Declared => declared;

    /// <summary>The whole group, which is this one unless it stands for the members of one class.</summary>
    public ComponentGroup Whole
    {
        get => field ?? this;
        init;
    }

    /// <summary>The classes of the whole group's members.</summary>
    public IReadOnlyList<ComponentGroup> Classes
    {
        get => field ??= [this];
        set;
    }

    /// <summary>Whether its members are of Type III, with a clock of their own.</summary>
    public bool HasClock { get; init; }

    /// <summary>Whether the class raises its lookahead as it runs.</summary>
    public bool HasGuard { get; set; }

    /// <summary>Whether the group may never see a speculative event.</summary>
    public bool IsConservative { get; set; } = declared.IsConservative;

    /// <summary>Whether its members take their own events, and may take them out of order.</summary>
    public bool CanLookBackAlone => !Whole.IsConservative && !IsConservative && !HasClock && Whole.CallPeers is null;

    /// <summary>Whether the arguments or results of the class's calls can change, and so must be copied.</summary>
    public bool CopiesCalls { get; set; }

    /// <summary>For each handler that is a timer whose value holds objects, where that value is.</summary>
    public TimerValues?[] TimerValues { get; set; } = [];

    /// <summary>
    /// The groups whose members are joined to its own by calls, itself among them; null if there are none.
    /// </summary>
    public HashSet<ComponentGroup>? CallPeers { get; set; }

    /// <summary>For each outport, how far ahead all its intervals reach; null if nothing is promised.</summary>
    public double[]? Reach { get; set; }

    /// <summary>Whether the run has approximate time, so that each outport's reach is its lookahead.</summary>
    public bool IsApproximate { get; set; }

    /// <summary>The state of its class. A whole group of several classes has none.</summary>
    public StateLayout Layout
    {
        get;
        set
        {
            field = value;
            FirstWord = value.Fields.FirstWord;
            Words = value.Fields.Words;
        }
    } = null!;

    public StatisticInfo[] Statistics { get; set; } = [];

    /// <summary>The names for which each statistic has a copy. The copies follow the statistics themselves.</summary>
    public string[] Categories { get; set; } = [];

    /// <summary>The statistics that have no such copies.</summary>
    public string[] Uncategorised { get; set; } = [];

    /// <summary>How many cells of the statistics table one member takes.</summary>
    public int Cells { get; set; }

    public OutputFile[] Outputs { get; set; } = [];

    /// <summary>How far ahead all the intervals of an outport reach; 0 if nothing is promised.</summary>
    public double ReachOf(int port) => Whole.Reach is { } reach && port < reach.Length ? reach[port] : 0;

    /// <summary>The place in <see cref="Statistics"/> of a statistic's copy for a category.</summary>
    public int StatisticFor(int statistic, int category)
    {
        int first = statistic < Declared.Statistics.Count ? Statistics[statistic].FirstCopy : 0;
        return first > 0 && (uint)category < (uint)Whole.Categories.Length
            ? first + category
            : throw new RuleException(
                $"The statistic {Statistics[statistic].Name} has no category {category}. "
                    + $"Name the group's categories with model.Categorise."
            );
    }

    public string NameOf(int index) => IsSingle ? Name : $"{Name}[{index}]";
}
