using Warpline.Cli.Pages;
using Warpline.Insights;
using Warpline.Storage;

namespace Warpline.Cli.Dashboard;

/// <summary>A run's GVT, event rate and rollback ratio, over its running time.</summary>
internal sealed class ProgressCharts(RunProgress progress, Sample[] samples, IReadOnlyList<RunEvent> timeline)
{
    private const int MaxMarks = 50;
    private const int GvtColour = 0;
    private const int RollbackColour = 1;
    private const int RateColour = 2;
    private const double Minute = 60;
    private const double Hour = 60 * Minute;

    /// <summary>Null until there are two samples.</summary>
    public Html? ToHtml()
    {
        if (samples.Length < 2)
        {
            return null;
        }

        Axis x = TimeAxis();
        Chart gvt = Draw(x, GvtPoints(), GvtColour);
        Chart rate = Draw(x, BetweenSamples((then, now) => now.RateSince(then)), RateColour);
        Chart undone = Draw(
            x,
            BetweenSamples((then, now) => 100 * now.RolledBackSince(then)),
            RollbackColour,
            leastTop: 1,
            unit: "%"
        );
        return $"""<div class="charts" id="charts">"""
            + $"{gvt.ToHtml("GVT", "by running time")}"
            + $"{rate.ToHtml("Event rate", "a second, less those undone")}"
            + $"{undone.ToHtml("Rollback ratio", "of the events run")}</div>";
    }

    /// <summary>Gives an axis in seconds ticks that are round in a larger unit.</summary>
    private static Axis Relabel(Axis axis, double secondsInUnit, string unit)
    {
        Axis scaled = Axis.Over([0, axis.High / secondsInUnit], tight: true, unit);
        return axis with { Ticks = [.. scaled.Ticks.Select(tick => (tick.Value * secondsInUnit, tick.Label))] };
    }

    private static bool ChangesPlacement(RunEvent entry) =>
        entry.Kind is RunEventKind.Loss or RunEventKind.Join or RunEventKind.Leave or RunEventKind.Rebalance;

    private Axis TimeAxis()
    {
        Axis axis = Axis.Over([0, progress.Execution.Seconds, samples[^1].Seconds], tight: true, unit: " s");
        return axis.High switch
        {
            > 10 * Hour => Relabel(axis, Hour, " h"),
            > 10 * Minute => Relabel(axis, Minute, " min"),
            _ => axis,
        };
    }

    private (double X, double Y)[] GvtPoints()
    {
        List<(double X, double Y)> points = [.. samples.Select(sample => (sample.Seconds, sample.Gvt))];
        if (progress.Execution.Seconds > samples[^1].Seconds)
        {
            points.Add((progress.Execution.Seconds, progress.Gvt));
        }

        return [.. points];
    }

    /// <summary>A figure for each two neighbouring samples. The line has a gap where an epoch ends.</summary>
    private (double X, double Y)[] BetweenSamples(Func<Sample, Sample, double> figure) =>
        [
            .. samples.Zip(samples[1..], (then, now) =>
                (now.Seconds, then.Epoch == now.Epoch ? figure(then, now) : double.NaN)
            ),
        ];

    private Chart Draw(Axis x, (double X, double Y)[] points, int colour, double leastTop = 0, string unit = "")
    {
        Axis y = Axis.Over([0, leastTop, .. points.Select(point => point.Y)], unit: unit);
        Chart chart = new Chart(x, y).Line(points, colour, filled: true);
        foreach (RunEvent entry in timeline.Where(ChangesPlacement).TakeLast(MaxMarks))
        {
            // An entry has only the time of day, so it is placed at the running time of the sample before it.
            double seconds = Array.FindLast(samples, sample => sample.At <= entry.At)?.Seconds ?? 0;
            chart.Mark(seconds, RunTable.Word(entry.Kind), entry.Text);
        }

        return chart;
    }
}
