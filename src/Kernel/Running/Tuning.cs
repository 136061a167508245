using System.Globalization;

namespace Warpline;

/// <summary>The settings that <c>--tune</c> changes. None can change a result. Their reasons are in hocon/warpline.conf.</summary>
internal sealed record Tuning
{
    private static readonly Dictionary<string, Func<Tuning, Knob, Tuning>> Setters = new(StringComparer.OrdinalIgnoreCase)
    {
        ["memory"] = (t, s) => t with { Memory = s.IsAuto ? new Tuning().Memory : s.Size(1 << 16) },
        ["window"] = (t, s) => t with { Window = s.IsAuto ? null : s.Number(0) },
        ["history"] = (t, s) => t with { History = s.Whole(1) },
        ["turn"] = (t, s) => t with { Turn = s.IsAuto ? null : s.Whole(1) },
    };

    /// <summary>Bytes that pending events and history may take in one process.</summary>
    public long Memory { get; init; } = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 4;

    /// <summary>How far above GVT an optimistic LP may run; null adapts.</summary>
    public double? Window { get; init; }

    /// <summary>How many uncommitted events an LP may keep.</summary>
    public int History { get; init; } = 16_384;

    /// <summary>Events in a turn; null lets the host size turns by their duration.</summary>
    public int? Turn { get; init; }

    public static IEnumerable<string> Keys => Setters.Keys;

    public static Tuning Parse(IEnumerable<KeyValuePair<string, string>> settings) => settings.Aggregate(new Tuning(), (tuning, setting) =>
        Setters.TryGetValue(setting.Key, out Func<Tuning, Knob, Tuning>? set)
            ? set(tuning, new Knob(setting.Key, setting.Value.Trim()))
            : throw new ModelException($"There is no setting '{setting.Key}' to tune. {Names.Suggest(setting.Key, Keys)}"));

    private readonly record struct Knob(string Key, string Text)
    {
        public bool IsAuto => Text.Equals("auto", StringComparison.OrdinalIgnoreCase);

        public T As<T>() => (T)Parameter.Parse($"The setting '{Key}'", typeof(T), Text, _ => throw new NotSupportedException());

        public double Number(double min) => As<double>() is var value && value >= min ? value : throw Wrong($"at least {min}");

        public int Whole(int min) => As<int>() is var value && value >= min ? value : throw Wrong($"at least {min}");

        public long Size(long min)
        {
            string text = Text.ToUpperInvariant().TrimEnd('B').TrimEnd('I');
            int power = text.Length == 0 ? 0 : "KMGT".IndexOf(text[^1]) + 1;
            return double.TryParse(power > 0 ? text[..^1] : text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && Math.ScaleB(value, 10 * power) >= min
                ? (long)Math.ScaleB(value, 10 * power)
                : throw Wrong($"a size of at least {min >> 10}kB, such as 512MB or 4GB");
        }

        private ModelException Wrong(FormattableString need) => new($"The setting '{Key}' must be {FormattableString.Invariant(need)}, not '{Text}'.");
    }
}
