using Warpline.Plans;

namespace Warpline;

/// <summary>The kind of state saving that a setting asks for. <see cref="SavingChoice"/> has the last word.</summary>
internal enum StateSaving
{
    Auto,
    Copy,
    Periodic,
    Incremental,
    Reverse,
}

/// <summary>Which direct lookback procedures run.</summary>
internal enum Direct
{
    Off,
    Strong,
    On,
}

/// <summary>Which of a cluster's nodes the protocol <c>auto</c> uses.</summary>
internal enum NodeUse
{
    /// <summary>As many as make the run faster.</summary>
    Auto,
    All,
}

/// <summary>When a null message is sent, if no batch of events is there to carry it.</summary>
internal enum NullMessaging
{
    /// <summary>Whenever the channel's earliest output time has risen.</summary>
    Push,

    /// <summary>When a blocked LP asks, as it does of every neighbour that holds it up.</summary>
    Pull,

    /// <summary>When a blocked LP asks, as it does only of the neighbour furthest behind.</summary>
    Critical,
}

/// <summary>
/// The settings that <c>--tune</c> changes. None can change a result. Their reasons are in hocon/warpline.conf.
/// </summary>
internal sealed record Tuning
{
    /// <summary>The name in <see cref="State"/> that stands for every other group.</summary>
    public const string Everyone = "";

    private const long MinMemory = 1 << 16;

    /// <summary>More than this would not stay in a core's cache.</summary>
    private const int UsualHistory = 16_384;

    private static readonly Dictionary<string, Func<Tuning, TuningValue, Tuning>> Setters = new(
        StringComparer.OrdinalIgnoreCase
    )
    {
        ["memory"] = (t, s) => t with { Memory = s.IsAuto ? new Tuning().Memory : s.Size(MinMemory) },
        ["window"] = (t, s) => t with { Window = s.IsAuto ? null : s.Number(0) },
        ["history"] = (t, s) => t with { FixedHistory = s.IsAuto ? null : s.Whole(1) },
        ["nodes"] = (t, s) => t with { Nodes = s.Word<NodeUse>() },
        ["lookahead"] = (t, s) => t with { Lookahead = s.Switch() ?? true },
        ["turn"] = (t, s) => t with { Turn = s.IsAuto ? null : s.Whole(1) },
        ["state"] = (t, s) => t with { State = s.ByGroup() },
        ["conservative"] = (t, s) => t with { Conservative = s.IsAuto ? null : s.Names },
        ["k"] = (t, s) => t with { K = s.IsAuto ? null : s.Whole(1) },
        ["nulls"] = (t, s) => t with { Nulls = s.IsAuto ? null : s.Word<NullMessaging>() },
        ["lookback"] = (t, s) => t with { Lookback = s.Switch() },
        ["direct"] = (t, s) => t with { Direct = s.IsAuto ? null : s.Word<Direct>() },
        ["absolute"] = (t, s) => t with { Absolute = s.Switch() },
        ["dynamic"] = (t, s) => t with { Dynamic = s.Switch() },
        ["strength"] = (t, s) => t with { Strength = s.Switch() },
        ["hold"] = (t, s) => t with { Hold = s.IsAuto || s.Is("off") ? null : s.Number(0) },
        ["lazy"] = (t, s) => t with { Lazy = s.Switch() ?? false },
        ["pipeline"] = (t, s) => t with { Pipeline = s.Switch() },
        ["aggregate"] = (t, s) => t with { Aggregate = s.Switch() },
        ["switch-seed"] = (t, s) => t with { SwitchSeed = s.IsAuto || s.Is("off") ? null : s.Whole(0) },
        ["audit"] = (t, s) => t with { Audit = s.IsAuto ? new Tuning().Audit : s.Whole(1) },
    };

    /// <summary>Bytes that pending events, their payloads and the history may take in one process.</summary>
    public long Memory { get; init; } = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 4;

    /// <summary>How far above GVT an optimistic LP may run; null adapts.</summary>
    public double? Window { get; init; }

    /// <summary>
    /// How many uncommitted events an LP may keep; null lets that grow with the rounds between nodes.
    /// </summary>
    public int? FixedHistory { get; init; }

    /// <summary>How many it may keep at first.</summary>
    public int History => FixedHistory ?? UsualHistory;

    public NodeUse Nodes { get; init; }

    /// <summary>Whether an optimistic LP saves nothing for the events that lookahead shows to be safe.</summary>
    public bool Lookahead { get; init; } = true;

    /// <summary>Events in a turn; null lets the host size turns by their duration.</summary>
    public int? Turn { get; init; }

    /// <summary>How state is saved, by group.</summary>
    public IReadOnlyDictionary<string, StateSaving> State { get; init; } = new Dictionary<string, StateSaving>();

    /// <summary>
    /// The groups that are conservative in mixed mode; null takes those whose state is costly to copy.
    /// </summary>
    public string[]? Conservative { get; init; }

    /// <summary>What each <see cref="SpeculationException"/> of the run has asked for. It is no setting.</summary>
    public IReadOnlyList<Demotion> Demoted { get; init; } = [];

    /// <summary>The run's last event, if an earlier epoch has found it. No later one runs. It is no setting.</summary>
    public LastEvent? Last { get; init; }

    /// <summary>Whether the protocol is one that <c>auto</c> has chosen. It is no setting.</summary>
    public bool IsAutomatic { get; init; }

    /// <summary>Whether Time Warp runs a new event at the tail of its cause; null leaves that to trials.</summary>
    public bool? Pipeline { get; init; }

    /// <summary>Whether Time Warp runs several events of a component as a unit; null leaves that to trials.</summary>
    public bool? Aggregate { get; init; }

    /// <summary>
    /// How many LPs on other nodes an LP writes to directly, before it uses gateways. It is no setting. A second hop
    /// costs a batch for each LP of a node, so it saves nothing with fewer.
    /// </summary>
    public int DirectChannels { get; init; } = 16;

    /// <summary>Events in a superstep; null adapts.</summary>
    public int? K { get; init; }

    public NullMessaging? Nulls { get; init; }

    /// <summary>The default of the four switches below; null follows the protocol.</summary>
    public bool? Lookback { get; init; }

    public Direct? Direct { get; init; }

    public bool? Absolute { get; init; }

    public bool? Dynamic { get; init; }

    public bool? Strength { get; init; }

    /// <summary>Time Warp holds back a message whose impact time is this far above GVT.</summary>
    public double? Hold { get; init; }

    public bool Lazy { get; init; }

    /// <summary>One absorbed straggler in this many is checked against a run in order.</summary>
    public int Audit { get; init; } = 1024;

    /// <summary>Makes <c>auto</c> switch at random, for testing.</summary>
    public int? SwitchSeed { get; init; }

    public static IEnumerable<string> Keys => Setters.Keys;

    public static Tuning Parse(IEnumerable<KeyValuePair<string, string>> settings) =>
        settings.Aggregate(new Tuning(), (tuning, setting) =>
            Setters.TryGetValue(setting.Key, out Func<Tuning, TuningValue, Tuning>? set)
                ? set(tuning, new TuningValue(setting.Key, setting.Value.Trim()))
                : throw new ModelException(
                    $"There is no setting '{setting.Key}' to tune. {Names.Suggest(setting.Key, Keys)}"
                )
        );

    public StateSaving StateOf(string group) =>
        State.TryGetValue(group, out StateSaving own) ? own : State.GetValueOrDefault(Everyone);

    /// <summary>Refuses a setting that names a group which the model does not have.</summary>
    public void Check(ModelPlan plan)
    {
        CheckGroups(plan, "state", State.Keys.Where(name => name != Everyone));
        CheckGroups(plan, "conservative", Conservative ?? []);
    }

    private static void CheckGroups(ModelPlan plan, string key, IEnumerable<string> names)
    {
        IEnumerable<string> groups = plan.Groups.Select(group => group.Family).Distinct();
        if (names.FirstOrDefault(name => !groups.Contains(name)) is { } unknown)
        {
            throw new ModelException(
                $"The setting '{key}' names '{unknown}', which is no group of the model. "
                    + Names.Suggest(unknown, groups)
            );
        }
    }
}
