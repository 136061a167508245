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

    /// <summary>Half the width of a whisker's end, in percent.</summary>
    private const double CapHalfWidth = 0.9;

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
        List<List<(double X, double Y)>> pieces = Pieces(points);
        Html? area = null;
        if (filled)
        {
            Html outline = Html.Each(pieces, piece => $"M{piece[0].X},100 {Coordinates(piece)}{piece[^1].X},100Z");
            area = $"""<path class="area" d="{outline}"/>""";
        }

        // "h0" is a step of no length, which makes a piece of one point visible.
        Html line = Html.Each(pieces, piece => $"M{Coordinates(piece)}h0");
        return Add(
            $"""<svg class="c{colour}" viewBox="0 0 100 100" preserveAspectRatio="none">"""
                + $"""{area}<path class="line" d="{line}"/></svg>"""
        );
    }

    public Chart Bar(double from, double to, double height, string tip) =>
        Add(
            $"""<rect class="bar c0" x="{x.Percent(from)}%" width="{Width(from, to)}%" """
                + $"""y="{Top(height)}%" height="{y.Percent(height)}%"><title>{tip}</title></rect>"""
        );

    /// <summary>A dot, with whiskers if it has a half-width.</summary>
    public Chart Estimate(double at, double mean, double? halfWidth, int colour, string tip)
    {
        double left = x.Percent(at);
        Html? whiskers = halfWidth is { } half ? Whiskers(left, Top(mean - half), Top(mean + half)) : null;
        return Add(
            $"""<g class="estimate c{colour}"><title>{tip}</title>{whiskers}"""
                + $"""<circle cx="{left}%" cy="{Top(mean)}%" r="3.5"/></g>"""
        );
    }

    /// <summary>A vertical line, for something that happened.</summary>
    public Chart Mark(double at, string kind, string tip)
    {
        double left = x.Percent(at);
        return Add(
            $"""<g class="mark {kind}"><title>{tip}</title>"""
                + $"""<line x1="{left}%" x2="{left}%" y1="0" y2="100%"/><circle cx="{left}%" r="3.5"/></g>"""
        );
    }

    public Chart Shade(double from, double to, string tip) =>
        Add(
            $"""<rect class="shade" x="{x.Percent(from)}%" width="{Width(from, to)}%" height="100%">"""
                + $"<title>{tip}</title></rect>"
        );

    public Html ToHtml(string title, string? note = null, Html? below = null) =>
        $"""
            <figure class="card"><figcaption><h3>{title}</h3><span>{note}</span></figcaption>
            <div class="plot"><svg role="img" aria-label="{title}. {note}">
            {Html.Each(y.Ticks, tick => YTick(Top(tick.Value), tick.Label))}
            {Html.Each(x.Ticks, tick => XTick(x.Percent(tick.Value), tick.Label))}
            {Html.Each(layers, layer => layer)}
            </svg></div>{below}</figure>
            """;

    private static Html YTick(double top, string label) =>
        $"""<line class="rule" x2="100%" y1="{top}%" y2="{top}%"/>"""
        + $"""<text class="y" x="-8" y="{top}%" dy="4">{label}</text>""";

    private static Html XTick(double left, string label) =>
        $"""<text class="x" x="{left}%" y="100%" dy="18">{label}</text>""";

    private static Html Whiskers(double left, double bottom, double top)
    {
        return $"""<line x1="{left}%" x2="{left}%" y1="{bottom}%" y2="{top}%"/>{Cap(bottom)}{Cap(top)}""";

        Html Cap(double end) =>
            $"""<line x1="{left - CapHalfWidth}%" x2="{left + CapHalfWidth}%" y1="{end}%" y2="{end}%"/>""";
    }

    private static Html Coordinates(List<(double X, double Y)> piece) =>
        Html.Each(piece, point => $"{point.X},{point.Y} ");

    /// <summary>Cuts a long line into stretches, and keeps two points of each, so that no spike is lost.</summary>
    private static IEnumerable<(double X, double Y)> Thin(IReadOnlyList<(double X, double Y)> points)
    {
        if (points.Count <= MaxPoints)
        {
            return points;
        }

        int stretchLength = (2 * points.Count / MaxPoints) + 1;
        return points.Chunk(stretchLength).SelectMany(Extremes);
    }

    /// <summary>The lowest and the highest point from left to right, or one gap if there are only gaps.</summary>
    private static IEnumerable<(double X, double Y)> Extremes((double X, double Y)[] stretch)
    {
        (double X, double Y)[] byHeight = [.. stretch.Where(point => !double.IsNaN(point.Y)).OrderBy(point => point.Y)];
        return byHeight.Length == 0 ? stretch.Take(1) : new[] { byHeight[0], byHeight[^1] }.Order();
    }

    /// <summary>The unbroken pieces of a line, in percent from the top left corner.</summary>
    private List<List<(double X, double Y)>> Pieces(IReadOnlyList<(double X, double Y)> points)
    {
        List<List<(double X, double Y)>> pieces =
        [
            [],
        ];
        foreach ((double X, double Y) point in Thin(points))
        {
            if (Axis.IsDrawable(point.X) && Axis.IsDrawable(point.Y))
            {
                pieces[^1].Add((x.Percent(point.X), Top(point.Y)));
            }
            else
            {
                pieces.Add([]);
            }
        }

        pieces.RemoveAll(piece => piece.Count == 0);
        return pieces;
    }

    private double Top(double value) => 100 - y.Percent(value);

    private double Width(double from, double to) => Math.Max(0, x.Percent(to) - x.Percent(from));

    private Chart Add(Html layer)
    {
        layers.Add(layer);
        return this;
    }
}
