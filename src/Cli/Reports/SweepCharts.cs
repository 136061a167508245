using System.Globalization;
using Warpline.Cli.Pages;

namespace Warpline.Cli.Reports;

/// <summary>
/// A sweep's charts, one for each statistic. One varied key goes along the x axis, and each combination of the other
/// keys' values is a line.
/// </summary>
internal sealed class SweepCharts
{
    private const int MaxLabels = 6;
    private const int LongestLabel = 12;

    /// <summary>The room at each end of a numeric axis, as a share of its span.</summary>
    private const double NumericMargin = 0.05;

    /// <summary>How far lines are moved apart, as a share of the axis, so that equal estimates all show.</summary>
    private const double LineSpacing = 0.018;

    private readonly string xKey;
    private readonly IGrouping<string, SweepPoint>[] lines;

    /// <summary>If the key's values are not all numbers, they are spaced evenly and no line joins them.</summary>
    private readonly bool isNumeric;

    private readonly Dictionary<string, double> positionOf;
    private readonly Axis x;

    /// <summary>Lays the charts out for <paramref name="xKey"/>, which has <paramref name="values"/>.</summary>
    public SweepCharts(SweepPoint[] points, string[] keys, string xKey, string[] values)
    {
        this.xKey = xKey;
        string[] otherKeys = Array.FindAll(keys, key => key != xKey);
        lines =
        [
            .. points.GroupBy(point => string.Join(", ", otherKeys.Select(key => $"{key} = {point.ValueOf(key)}"))),
        ];
        double[] numbers = [.. values.Select(NumberOrNaN)];
        isNumeric = numbers.All(Axis.IsDrawable);
        double[] positions = isNumeric ? numbers : [.. values.Select((_, index) => (double)index)];
        positionOf = values.Zip(positions).ToDictionary();
        x = XAxis(values, positions);
    }

    public Html ToHtml(string[] statistics)
    {
        Html? charts = ResultParts.Charts("Means with 95% intervals", "intervals", statistics, Draw);
        return $"{charts}{ResultParts.LeftOut(lines.Length, Chart.Colours, "line")}";
    }

    private static double NumberOrNaN(string value) =>
        double.TryParse(value, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
            ? number
            : double.NaN;

    private static Html? Legend(IGrouping<string, SweepPoint>[] shown)
    {
        if (shown is [{ Key: "" }])
        {
            return null;
        }

        Html entries = Html.Each(shown.Index(), line => $"""<span class="c{line.Index}">{line.Item.Key}</span>""");
        return $"""<p class="legend">{entries}</p>""";
    }

    private Axis XAxis(string[] values, double[] positions)
    {
        Axis span = Axis.Over(positions, tight: true);
        double halfStep = 0.5 / Math.Max(1, values.Length - 1);
        double margin = (span.High - span.Low) * (isNumeric ? NumericMargin : halfStep);
        if (isNumeric && values.Length > MaxLabels)
        {
            return new Axis(span.Low - margin, span.High + margin, span.Ticks);
        }

        int stride = ((values.Length - 1) / MaxLabels) + 1;
        IEnumerable<(double, string)> labels = positions.Zip(values, (position, value) =>
            (position, ResultParts.Truncate(value, LongestLabel))
        );
        return new Axis(span.Low - margin, span.High + margin, [.. labels.Where((_, i) => i % stride == 0)]);
    }

    private Html Draw(string statistic)
    {
        IGrouping<string, SweepPoint>[] shown = [.. lines.Take(Chart.Colours)];
        Dot[][] dotsByLine = [.. shown.Select(line => DotsOf(line, statistic))];
        IEnumerable<double> ends = dotsByLine.SelectMany(dots => dots).SelectMany(dot => new[] { dot.Low, dot.High });
        var chart = new Chart(x, Axis.Over(ends));
        foreach ((int colour, Dot[] dots) in dotsByLine.Index())
        {
            double shift = (colour - ((shown.Length - 1) / 2.0)) * LineSpacing * (x.High - x.Low);
            if (isNumeric)
            {
                chart.Line([.. dots.Select(dot => (dot.Position + shift, dot.Mean))], colour);
            }

            foreach (Dot dot in dots)
            {
                string tip = $"{xKey} = {dot.Value}: {Words.Figure(dot.Mean)} ± {Words.Figure(dot.HalfWidth)}";
                chart.Estimate(dot.Position + shift, dot.Mean, dot.HalfWidth, colour, tip);
            }
        }

        return chart.ToHtml(statistic, $"by {xKey}", Legend(shown));
    }

    /// <summary>The estimates of a line that can be drawn, from left to right.</summary>
    private Dot[] DotsOf(IEnumerable<SweepPoint> line, string statistic) =>
        [
            .. from point in line
            let estimate = point.Statistics.GetValueOrDefault(statistic)
            where Axis.IsDrawable(estimate?.Mean ?? double.NaN)
            let value = point.ValueOf(xKey)
            orderby positionOf[value]
            select new Dot(value, positionOf[value], estimate.Mean!.Value, estimate.HalfWidth),
        ];

    private sealed record Dot(string Value, double Position, double Mean, double? HalfWidth)
    {
        public double Low => Mean - (HalfWidth ?? 0);

        public double High => Mean + (HalfWidth ?? 0);
    }
}
