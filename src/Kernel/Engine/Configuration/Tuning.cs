using System.Globalization;
using Warpline.Plans;

namespace Warpline;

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

/// <summary>When a promise is sent with no event to carry it.</summary>
internal enum NullMessaging
{
    /// <summary>Whenever it has risen.</summary>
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

    private static readonly Dictionary<string, Func<Tuning, TuningValue, Tuning>> Setters = new(
        StringComparer.OrdinalIgnoreCase
    )
    {
        ["memory"] = (t, s) => t with { Memory = s.IsAuto ? new Tuning().Memory : s.Size(1 << 16) },
        ["window"] = (t, s) => t with { Window = s.IsAuto ? null : s.Number(0) },
        ["history"] = (t, s) => t with { History = s.IsAuto ? new Tuning().History : s.Whole(1) },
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
        ["audit"] = (t, s) => t with { Audit = s.IsAuto ? new Tuning().Audit : s.Whole(1) },
    };

    /// <summary>Bytes that pending events and history may take in one process.</summary>
    public long Memory { get; init; } = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 4;

    /// <summary>How far above GVT an optimistic LP may run; null adapts.</summary>
    public double? Window { get; init; }

    /// <summary>How many uncommitted events an LP may keep.</summary>
    public int History { get; init; } = 16_384;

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
        foreach (
            (string key, string name) in State
                .Keys.Where(name => name != Everyone)
                .Select(name => ("state", name))
                .Concat((Conservative ?? []).Select(name => ("conservative", name)))
        )
        {
            if (!plan.Groups.Exists(group => group.Family == name))
            {
                throw new ModelException(
                    $"The setting '{key}' names '{name}', which is no group of the model. "
                        + $"{Names.Suggest(name, plan.Groups.Select(group => group.Family).Distinct())}"
                );
            }
        }
    }

    private readonly record struct TuningValue(string Key, string Text)
    {
        public bool IsAuto => Is("auto");

        public string[] Names =>
            Text.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);

        public bool Is(string word) => Text.Equals(word, StringComparison.OrdinalIgnoreCase);

        public double Number(double min) =>
            As<double>() is var value && value >= min ? value : throw Wrong($"at least {min}");

        public int Whole(int min) => As<int>() is var value && value >= min ? value : throw Wrong($"at least {min}");

        public bool? Switch() =>
            IsAuto
                ? null
                : Is("on") || Is("true") || (Is("off") || Is("false") ? false : throw Wrong($"on, off or auto"));

        public T Word<T>()
            where T : struct, Enum =>
            Array.Find(Enum.GetNames<T>(), Is) is { } name
                ? Enum.Parse<T>(name)
                : throw Wrong(
                    $"one of {string.Join(", ", Enum.GetNames<T>().Append("Auto").Distinct()).ToLowerInvariant()}"
                );

        /// <summary>Reads "periodic" or "server:copy,link:periodic".</summary>
        public Dictionary<string, StateSaving> ByGroup()
        {
            Dictionary<string, StateSaving> ways = [];
            foreach (string item in Names.DefaultIfEmpty(""))
            {
                int colon = item.LastIndexOf(':');
                ways[colon < 0 ? Everyone : item[..colon].Trim()] = (
                    this with
                    {
                        Text = item[(colon + 1)..].Trim(),
                    }
                ).Word<StateSaving>();
            }

            return ways;
        }

        public long Size(long min)
        {
            string text = Text.ToUpperInvariant().TrimEnd('B').TrimEnd('I');
            int power = text.Length == 0 ? 0 : "KMGT".IndexOf(text[^1]) + 1;
            return
                double.TryParse(
                    power > 0 ? text[..^1] : text,
                    NumberStyles.Float,
                    CultureInfo.InvariantCulture,
                    out double value
                )
                && Math.ScaleB(value, 10 * power) >= min
                ? (long)Math.ScaleB(value, 10 * power)
                : throw Wrong($"a size of at least {min >> 10}kB, such as 512MB or 4GB");
        }

        private T As<T>() => PlainValue.Parse<T>($"The setting '{Key}'", Text);

        private ModelException Wrong(FormattableString need) =>
            new($"The setting '{Key}' must be {FormattableString.Invariant(need)}, not '{Text}'.");
    }
}
