namespace Warpline.Cli.Pages;

/// <summary>
/// An SVG chart with no script. Positions are in percent and text has a fixed size, so it fits any width. Layers are
/// drawn in the order they are added.
/// </summary>
internal sealed class Chart(Axis x, Axis y)
{
    public const int Colours = 6;

    /// <summary>A longer line keeps only the extremes of each stretch.</summary>
    private const int MaxPoints = 500;

    private readonly List<Html> layers = [];

    /// <summary>A line alone, to stand in a table's row.</summary>
    public static Html Spark((double X, double Y)[] points)
    {
        var chart = new Chart(
            Axis.Over(points.Select(point => point.X), tight: true),
            Axis.Over(points.Select(point => point.Y), tight: true)
        );
        return $"""<svg class="spark" aria-hidden="true">{chart.Line(points).layers[0]}</svg>""";
    }

    /// <summary>A point that is NaN breaks the line.</summary>
    public Chart Line(IReadOnlyList<(double X, double Y)> points, int colour = 0, bool filled = false)
    {
        List<List<(double X, double Y)>> pieces =
        [
            [],
        ];
        foreach ((double X, double Y) point in Thin(points))
        {
            if (Axis.IsDrawable(point.X) && Axis.IsDrawable(point.Y))
            {
                pieces[^1].Add((x.Percent(point.X), 100 - y.Percent(point.Y)));
            }
            else
            {
                pieces.Add([]);
            }
        }

        pieces.RemoveAll(piece => piece.Count == 0);
        Html? area = filled
            ? Html.Of(
                $"""<path class="area" d="{Html.Each(pieces, piece => $"M{piece[0].X},100 {Path(piece)}{piece[^1].X},100Z")}"/>"""
            )
            : null;

        // A step of no length shows a point that stands alone.
        return Add(
            $"""<svg class="c{colour}" viewBox="0 0 100 100" preserveAspectRatio="none">{area}<path class="line" d="{Html.Each(pieces, piece => $"M{Path(piece)}h0")}"/></svg>"""
        );

        static Html Path(List<(double X, double Y)> piece) => Html.Each(piece, point => $"{point.X},{point.Y} ");
    }

    public Chart Bar(double from, double to, double height, string tip) =>
        Add(
            $"""<rect class="bar c0" x="{x.Percent(from)}%" width="{Width(from, to)}%" y="{Top(height)}%" height="{y.Percent(height)}%"><title>{tip}</title></rect>"""
        );

    /// <summary>A dot, with whiskers if it has a half-width.</summary>
    public Chart Estimate(double at, double mean, double? halfWidth, int colour, string tip)
    {
        double left = x.Percent(at);
        Html? whiskers = halfWidth is not { } half
            ? null
            : Html.Of(
                $"""
                <line x1="{left}%" x2="{left}%" y1="{Top(mean - half)}%" y2="{Top(mean + half)}%"/>{Html.Each(
                    [mean - half, mean + half],
                    end => $"""<line x1="{left - 0.9}%" x2="{left + 0.9}%" y1="{Top(end)}%" y2="{Top(end)}%"/>"""
                )}
                """
            );
        return Add(
            $"""<g class="estimate c{colour}"><title>{tip}</title>{whiskers}<circle cx="{left}%" cy="{Top(mean)}%" r="3.5"/></g>"""
        );
    }

    /// <summary>An upright rule, for something that happened.</summary>
    public Chart Mark(double at, string kind, string tip) =>
        Add(
            $"""<g class="mark {kind}"><title>{tip}</title><line x1="{x.Percent(at)}%" x2="{x.Percent(at)}%" y1="0" y2="100%"/><circle cx="{x.Percent(at)}%" r="3.5"/></g>"""
        );

    public Chart Shade(double from, double to, string tip) =>
        Add(
            $"""<rect class="shade" x="{x.Percent(from)}%" width="{Width(from, to)}%" height="100%"><title>{tip}</title></rect>"""
        );

    public Html ToHtml(string title, string? note = null, Html? below = null) =>
        $"""
            <figure class="card"><figcaption><h3>{title}</h3><span>{note}</span></figcaption>
            <div class="plot"><svg role="img" aria-label="{title}. {note}">
            {Html.Each(y.Ticks, tick =>
                $"""<line class="rule" x2="100%" y1="{Top(tick.Value)}%" y2="{Top(tick.Value)}%"/><text class="y" x="-8" y="{Top(tick.Value)}%" dy="4">{tick.Label}</text>"""
            )}
            {Html.Each(x.Ticks, tick =>
                $"""<text class="x" x="{x.Percent(tick.Value)}%" y="100%" dy="18">{tick.Label}</text>"""
            )}
            {Html.Each(layers, layer => layer)}
            </svg></div>{below}</figure>
            """;

    private static IEnumerable<(double X, double Y)> Thin(IReadOnlyList<(double X, double Y)> points) =>
        points.Count <= MaxPoints
            ? points
            : points
                .Chunk((2 * points.Count / MaxPoints) + 1)
                .SelectMany(stretch =>
                    stretch.Where(point => !double.IsNaN(point.Y)).OrderBy(point => point.Y).ToArray()
                        is [var low, ..] known
                        ? new[] { low, known[^1] }.Order()
                        : stretch.Take(1)
                );

    private double Top(double value) => 100 - y.Percent(value);

    private double Width(double from, double to) => Math.Max(0, x.Percent(to) - x.Percent(from));

    private Chart Add(Html layer)
    {
        layers.Add(layer);
        return this;
    }
}
