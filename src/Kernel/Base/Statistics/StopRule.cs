using System.Globalization;
using System.Text.RegularExpressions;

namespace Warpline.Statistics;

internal enum WatchedFigure
{
    /// <summary>The count over the whole group.</summary>
    Count,

    /// <summary>Any one value that a member records.</summary>
    Max,

    /// <inheritdoc cref="Max"/>
    Min,
}

/// <summary>
/// Ends a run at the event that takes a figure of a statistic to a bound. The warm-up does not count.
/// </summary>
internal sealed partial record StopRule(int Number, int Statistic, WatchedFigure Figure, double Bound, string Reason)
{
    [GeneratedRegex(@"^\s*(?<name>.+?)\s*(?<sign>>=|<=)\s*(?<bound>\S+)\s*$")]
    private static partial Regex Syntax { get; }

    /// <summary>Reads a rule such as <c>desk.served >= 1000</c> or <c>tank.used.min &lt;= 0</c>.</summary>
    public static StopRule Parse(int number, string text, IReadOnlyList<StatisticInfo> statistics)
    {
        Match match = Syntax.Match(text);
        if (
            !match.Success
            || !double.TryParse(
                match.Groups["bound"].Value,
                NumberStyles.Float,
                CultureInfo.InvariantCulture,
                out double bound
            )
            || !double.IsFinite(bound)
        )
        {
            throw Wrong("Write it as STATISTIC >= N or STATISTIC <= N, such as 'desk.served >= 1000'.");
        }

        string name = match.Groups["name"].Value;
        bool isUpper = match.Groups["sign"].Value == ">=";
        int dot = name.LastIndexOf('.');
        string? figure = Find(name) is null && dot > 0 && Find(name[..dot]) is not null ? name[(dot + 1)..] : null;
        StatisticInfo statistic = Find(figure is null ? name : name[..dot])
            ?? throw Wrong($"There is no such statistic. {Names.Suggest(name, statistics.Select(one => one.Name))}");
        WatchedFigure watched = (figure?.ToLowerInvariant(), statistic.Kind, isUpper) switch
        {
            (null, StatisticKind.Counter, true) or ("count", not StatisticKind.Level, true) => WatchedFigure.Count,
            (null, StatisticKind.Level, true) or ("max", not StatisticKind.Counter, true) => WatchedFigure.Max,
            (null, StatisticKind.Level, false) or ("min", not StatisticKind.Counter, false) => WatchedFigure.Min,
            _ => throw Wrong(
                "A rule is 'NAME.count >= N' for a counter or a tally, "
                    + "or 'NAME.max >= X' or 'NAME.min <= X' for a tally or a level."
            ),
        };
        return new StopRule(
            number,
            statistic.Number,
            watched,
            bound,
            FormattableString.Invariant($"{name} reached {bound}")
        );

        StatisticInfo? Find(string wanted) =>
            statistics.FirstOrDefault(one => one.Name.Equals(wanted, StringComparison.OrdinalIgnoreCase));

        ModelException Wrong(string advice) => new($"The stop rule '{text}' is wrong. {advice}");
    }
}
