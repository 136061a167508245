using Warpline.Statistics;

namespace Warpline.Cli.Pages;

/// <summary>
/// Draws a model's groups as boxes, in columns by their distance from its sources, and its links as arrows whose width
/// follows their traffic.
/// </summary>
internal sealed class ModelPicture
{
    /// <summary>With more groups than this, only the busiest are drawn. The table has the others' links.</summary>
    private const int MaxDrawn = 40;
    private const int MaxNameLength = 18;
    private const double BoxWidth = 150;
    private const double BoxHeight = 46;
    private const double ColumnPitch = 270;
    private const double RowPitch = 104;
    private const double Margin = 52;

    /// <summary>The arrows of the two directions between two boxes are this far from the middle.</summary>
    private const double Lane = 10;

    private readonly Picture picture;
    private readonly Arrow[] arrows;
    private readonly OrderedDictionary<string, (double X, double Y)> places = [];
    private double height;

    private ModelPicture(Picture picture)
    {
        this.picture = picture;
        Dictionary<string, double> traffic = picture
            .Links.SelectMany(link => new[] { (Name: link.From, link.Messages), (Name: link.To, link.Messages) })
            .AggregateBy(end => end.Name, 0.0, (sum, end) => sum + end.Messages)
            .ToDictionary();
        HashSet<string> drawn =
        [
            .. picture.Groups.Select(group => group.Name).OrderByDescending(traffic.GetValueOrDefault).Take(MaxDrawn),
        ];
        arrows =
        [
            .. picture
                .Links.Where(link => drawn.Contains(link.From) && drawn.Contains(link.To))
                .GroupBy(link => (link.From, link.To))
                .Select(pair => new Arrow(
                    pair.Key.From,
                    pair.Key.To,
                    pair.Sum(link => (double)link.Messages),
                    string.Join(", ", pair.Select(link => link.Port))
                )),
        ];
        Place([.. picture.Groups.Select(group => group.Name).Distinct().Where(drawn.Contains)]);
    }

    public static Html? Card(Picture? picture) =>
        picture is not { Groups.Length: > 0 }
            ? null
            : Page.Card("Model", new ModelPicture(picture).ToHtml(), "model", "messages, estimated from a sample");

    /// <summary>A point of a cubic curve's halfway, from its four control values.</summary>
    private static double Middle(double a, double b, double c, double d) => (a + (3 * b) + (3 * c) + d) / 8;

    private static string Shorten(string text) =>
        text.Length > MaxNameLength ? text[..(MaxNameLength - 1)] + "…" : text;

    /// <summary>A breadth-first walk, so that no arrow to the right passes over a column.</summary>
    private void Place(string[] names)
    {
        OrderedDictionary<string, int> columns = [];
        string[] sources = [.. names.Where(name => !arrows.Any(arrow => arrow.To == name && arrow.From != name))];

        // A source that feeds the middle of a chain stands just before its target, and must not pull that to the left.
        string[] tributaries = [.. sources.Where(source => FeedsOnlyTheMiddle(source, sources))];
        tributaries = tributaries.Length < sources.Length ? tributaries : [];
        string[] heads = [.. sources.Except(tributaries)];
        foreach (string[] roots in names.Except(tributaries).Select(name => new[] { name }).Prepend(heads))
        {
            Queue<string> open = new(roots.Where(root => columns.TryAdd(root, 0)));
            while (open.TryDequeue(out string? from))
            {
                foreach (
                    Arrow arrow in arrows.Where(arrow =>
                        arrow.From == from && columns.TryAdd(arrow.To, columns[from] + 1)
                    )
                )
                {
                    open.Enqueue(arrow.To);
                }
            }
        }

        foreach (string name in tributaries)
        {
            columns[name] = Math.Max(0, TargetsOf(name).Min(target => columns[target]) - 1);
        }

        int rows = columns.CountBy(entry => entry.Value).Max(column => column.Value);
        height = (2 * Margin) + BoxHeight + ((rows - 1) * RowPitch);
        foreach (IGrouping<int, string> column in columns.GroupBy(entry => entry.Value, entry => entry.Key))
        {
            foreach ((int row, string name) in column.Index())
            {
                places[name] = (
                    Margin + (column.Key * ColumnPitch),
                    Margin + ((row + ((rows - column.Count()) / 2.0)) * RowPitch)
                );
            }
        }
    }

    private IEnumerable<string> TargetsOf(string name) =>
        arrows.Where(arrow => arrow.From == name && arrow.To != name).Select(arrow => arrow.To);

    private bool FeedsOnlyTheMiddle(string source, string[] sources) =>
        TargetsOf(source).ToArray() is [string target]
        && arrows.Any(arrow => arrow.To == target && arrow.From != target && !sources.Contains(arrow.From));

    private Html ToHtml()
    {
        double width = places.Values.Max(place => place.X) + BoxWidth + (2 * Margin);
        int undrawn = picture.Groups.Length + picture.MoreGroups - places.Count;
        Html? note =
            undrawn > 0
                ? Page.Note($"The picture leaves out {Words.Count(undrawn, "group")} with less traffic.")
                : null;
        IEnumerable<string[]> rows = picture.Links.Select(link =>
            new[] { link.From, link.To, link.Port, Words.Figure(link.Messages) }
        );
        Html links = Page.Table(["From", "To", "Inport", "Messages"], rows, names: 3);
        Html? table =
            picture.Links.Length == 0
                ? null
                : Html.Of(
                    $"<details><summary>{Words.Count(picture.Links.Length, "kind")} of link</summary>{links}</details>"
                );
        Html boxes = Html.Each(
            picture.Groups.DistinctBy(group => group.Name).Where(group => places.ContainsKey(group.Name)),
            Box
        );
        return $"""
            <div class="scroll" tabindex="0"><svg class="picture" width="{width}" height="{height}" role="img" aria-label="Groups and links">
            <marker id="head" viewBox="0 0 10 10" refX="7" refY="5" markerWidth="13" markerHeight="13" markerUnits="userSpaceOnUse" orient="auto"><path d="M0 0L10 5L0 10z"/></marker>
            {Html.Each(arrows, arrow => Draw(arrow).Line)}{boxes}{Html.Each(arrows, arrow =>
                Draw(arrow).Label
            )}</svg></div>{note}{table}
            """;
    }

    private Html Box(PictureGroup group)
    {
        (double x, double y) = places[group.Name];
        string what = group.Size == 1 ? group.Class : $"{Words.Short(group.Size)} × {group.Class}";
        Html? stack =
            group.Size == 1
                ? null
                : Html.Of($"""<rect x="{x + 4}" y="{y + 4}" width="{BoxWidth}" height="{BoxHeight}" rx="7"/>""");
        return $"""<g><title>{group.Name}: {what}</title>{stack}<rect x="{x}" y="{y}" width="{BoxWidth}" height="{BoxHeight}" rx="7"/>"""
            + $"""<text class="group" x="{x + (BoxWidth / 2)}" y="{y + 20}">{Shorten(group.Name)}</text>"""
            + $"""<text x="{x + (BoxWidth / 2)}" y="{y + 36}">{Shorten(what)}</text></g>""";
    }

    private (Html Line, Html Label) Draw(Arrow arrow)
    {
        (double[] x, double[] y) = CurveOf(arrow);
        double weight = 1 + (4 * Math.Sqrt(Math.Max(0, arrow.Messages) / Math.Max(1, arrows.Max(one => one.Messages))));
        string kind = arrow.Messages > 0 ? "link" : "link idle";
        Html line =
            $"""<path class="{kind}" stroke-width="{weight}" marker-end="url(#head)" d="M{x[0]} {y[0]}C{x[1]} {y[1]} {x[2]} {y[2]} {x[3]} {y[3]}">"""
            + $"<title>{arrow.From} to {arrow.To}: {arrow.Ports}</title></path>";
        bool goesBack = x[3] < x[0] && arrow.From != arrow.To;
        double labelY = Middle(y[0], y[1], y[2], y[3]) + (goesBack ? 16 : -7);
        return (
            line,
            $"""<text class="traffic" x="{Middle(x[0], x[1], x[2], x[3])}" y="{labelY}">{Words.Short(arrow.Messages)}</text>"""
        );
    }

    /// <summary>The four control points of an arrow.</summary>
    private (double[] X, double[] Y) CurveOf(Arrow arrow)
    {
        (double x1, double y1) = places[arrow.From];
        (double x2, double y2) = places[arrow.To];
        const double Half = BoxHeight / 2;
        const double Centre = BoxWidth / 2;
        const double Bend = (ColumnPitch - BoxWidth) / 2;
        if (arrow.From == arrow.To)
        {
            return (
                [x1 + Centre - 20, x1 + Centre - 40, x1 + Centre + 40, x1 + Centre + 20],
                [y1, y1 - 38, y1 - 38, y1 - 4]
            );
        }

        if (x2 > x1)
        {
            bool isTwoWay = arrows.Any(other => other.From == arrow.To && other.To == arrow.From);
            double lane = isTwoWay ? Half - Lane : Half;
            return (
                [x1 + BoxWidth, x1 + BoxWidth + Bend, x2 - Bend, x2 - 4],
                [y1 + lane, y1 + lane, y2 + lane, y2 + lane]
            );
        }

        if (x2 == x1)
        {
            double side = x1 + BoxWidth;
            double bulge = y2 > y1 ? 45 : 85;
            return ([side, side + bulge, side + bulge, side + 6], [y1 + Half, y1 + Half, y2 + Half, y2 + Half]);
        }

        if (x1 - x2 == ColumnPitch)
        {
            return (
                [x1, x1 - Bend, x2 + BoxWidth + Bend, x2 + BoxWidth + 6],
                [y1 + Half + Lane, y1 + Half + Lane, y2 + Half + Lane, y2 + Half + Lane]
            );
        }

        return (
            [x1 + Centre, x1 + Centre, x2 + Centre, x2 + Centre],
            [y1 + BoxHeight, height - 10, height - 10, y2 + BoxHeight + 6]
        );
    }

    private sealed record Arrow(string From, string To, double Messages, string Ports);
}
