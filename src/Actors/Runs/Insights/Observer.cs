using Warpline.Messaging;
using Warpline.Plans;
using Warpline.Runs;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Insights;

/// <summary>
/// Keeps a run's <see cref="Insight"/> up to date through one epoch. It works in the background, and the run never
/// waits for it.
/// </summary>
internal sealed class Observer(RunRecord record, Epoch epoch)
{
    private const int MaxSamples = 180;
    private const int MaxTrends = 32;
    private const int MaxLps = 8;

    /// <summary>
    /// Gaps that span two epochs count so many times, so that the samples around a recovery are kept.
    /// </summary>
    private const int EpochChangeWeight = 10;

    /// <summary>The seconds between two writes of the insight.</summary>
    private const double Period = 1;

    /// <summary>How many seconds the shares, loads and speeds look back.</summary>
    private const double RecentSeconds = 10;

    /// <summary>
    /// A live snapshot visits every component, so snapshots are one second apart for every so many on a node.
    /// </summary>
    private const double ComponentsPerSecond = 50_000;

    private readonly Queue<Moment> recent = new();
    private Task writing = Task.CompletedTask;
    private Task<LiveSnapshot>? pendingSnapshot;
    private LiveSnapshot? snapshot;
    private Insight? insight;
    private double nextWrite;
    private double nextSnapshot;

    private ModelPlan Plan => epoch.Terms.Plan;

    /// <summary>A new phase has begun, whose LPs' loads count from 0.</summary>
    public void Restart()
    {
        Moment[] moments = [.. recent.Select(moment => moment with { Laggard = 0, Loads = [] })];
        recent.Clear();
        Array.ForEach(moments, recent.Enqueue);
    }

    /// <summary>
    /// Takes the progress that was just published. A run that is not in its store has nobody watching.
    /// </summary>
    public void Observe(RunProgress progress)
    {
        if (!record.IsInStore)
        {
            return;
        }

        double now = epoch.Elapsed.TotalSeconds;
        var sample = new Sample(
            DateTimeOffset.UtcNow,
            epoch.Id.Number,
            progress.Execution.Seconds,
            progress.Gvt,
            progress.Execution.Processed,
            progress.Execution.RolledBack
        );
        if (!double.IsFinite(sample.Gvt))
        {
            return;
        }

        recent.Enqueue(new Moment(sample, progress.Laggard, [.. epoch.Loads]));
        while (recent.Count > 2 && sample.Seconds - recent.Peek().Sample.Seconds > RecentSeconds)
        {
            recent.Dequeue();
        }

        UpdateSnapshot(now, progress.Gvt);

        if (now < nextWrite || !writing.IsCompleted)
        {
            return;
        }

        nextWrite = now + Period;
        writing = WriteAsync([.. recent], snapshot);
        snapshot = null;
    }

    /// <summary>
    /// Adds an item. When there are too many, the one whose neighbours are nearest goes, so they stay evenly spread.
    /// </summary>
    internal static T[] Thinned<T>(IEnumerable<T> old, T item, int most, Func<T, T, double> gap)
    {
        List<T> all = [.. old, item];
        if (all.Count > most)
        {
            all.RemoveAt(Enumerable.Range(1, all.Count - 2).MinBy(i => gap(all[i - 1], all[i + 1])));
        }

        return [.. all];
    }

    private static LiveStatistic Show(StatisticInfo statistic, ApproximateStatistic sum) =>
        new(
            statistic.Name,
            statistic.Kind == StatisticKind.Level ? double.NaN : sum.Count,
            statistic.Kind == StatisticKind.Counter ? double.NaN : sum.Sum / sum.Count,
            double.IsFinite(sum.Min) ? sum.Min : double.NaN,
            double.IsFinite(sum.Max) ? sum.Max : double.NaN,
            statistic.Kind == StatisticKind.Level ? sum.Last / sum.Count : double.NaN
        );

    /// <summary>Collects the live snapshot that was asked for, and asks for the next when it is due.</summary>
    private void UpdateSnapshot(double now, double gvt)
    {
        if (pendingSnapshot is { IsCompletedSuccessfully: true })
        {
            snapshot = pendingSnapshot.Result;
        }

        if (pendingSnapshot is { IsCompleted: true })
        {
            pendingSnapshot = null;
        }

        if (pendingSnapshot is null && now >= nextSnapshot)
        {
            pendingSnapshot = epoch.TakeLiveSnapshotAsync(gvt);
            nextSnapshot = now + Math.Max(Period, Plan.Components / ComponentsPerSecond / epoch.Assignments.Length);
        }
    }

    private async Task WriteAsync(Moment[] moments, LiveSnapshot? seen)
    {
        try
        {
            // Each epoch places the components anew, so what an earlier one said of its LPs no longer holds.
            insight ??= await record.Store!.InsightAsync(record.Name) with { Lps = [], Culprits = [] };
            Insight withStatistics = seen is null ? insight : WithSnapshot(insight, seen, moments[^1].Sample.Gvt);
            insight = WithProgress(withStatistics, moments, seen);
            await record.Store!.SaveAsync(epoch.Id, insight);
        }
        catch (StoreException)
        {
            // The next write carries this one's samples too.
        }
    }

    private Insight WithProgress(Insight old, Moment[] moments, LiveSnapshot? seen)
    {
        Sample then = moments[0].Sample;
        Sample now = moments[^1].Sample;
        double seconds = now.SecondsSince(then);
        Dictionary<int, double> busyThen = moments[0].Loads.ToDictionary(load => load.Lp, load => load.BusySeconds);
        Dictionary<int, double> loads = moments[^1]
            .Loads.ToDictionary(
                load => load.Lp,
                load => Math.Min(1, (load.BusySeconds - busyThen.GetValueOrDefault(load.Lp)) / seconds)
            );
        Dictionary<int, int> held = moments.CountBy(moment => moment.Laggard).ToDictionary();
        IEnumerable<LpInsight> lps =
            from assignment in epoch.Assignments
            from lp in Enumerable.Range(assignment.FirstLp, assignment.Lps)
            orderby held.GetValueOrDefault(lp) descending, lp
            select new LpInsight(
                lp,
                assignment.Name,
                epoch.Terms.Partition.CountOf(lp),
                (double)held.GetValueOrDefault(lp) / moments.Length,
                loads.GetValueOrDefault(lp),
                BusiestOf(lp)
            );
        return old with
        {
            Samples = Thinned(old.Samples, now, MaxSamples, (a, b) =>
                (b.Seconds - a.Seconds) * (a.Epoch == b.Epoch ? 1 : EpochChangeWeight)
            ),
            Speed = (now.Gvt - then.Gvt) / seconds,
            EventsPerSecond = now.RateSince(then),
            RolledBack = now.RolledBackSince(then),
            Load = loads.Values.DefaultIfEmpty().Average(),
            Lps = moments.Length > 1 ? [.. lps.Take(MaxLps)] : [],
        };

        string? BusiestOf(int lp) =>
            seen is null
                ? Array.Find(old.Lps, known => known.Lp == lp)?.Busiest
                : seen
                    .Busiest.Where(effort => effort.Lp == lp)
                    .Select(effort => Plan.NameOf(effort.Component))
                    .FirstOrDefault();
    }

    private Insight WithSnapshot(Insight old, LiveSnapshot seen, double gvt)
    {
        LiveStatistic[] statistics =
        [
            .. Plan
                .Statistics.Take(LiveSnapshot.MaxStatistics)
                .Select(statistic =>
                    Show(statistic, seen.Statistics.GetValueOrDefault(statistic.Number, ApproximateStatistic.None))
                ),
        ];
        IEnumerable<double> figures = statistics.Select(statistic =>
            double.IsNaN(statistic.Mean) ? statistic.Count : statistic.Mean
        );
        var trend = new Trend(gvt, [.. figures.Select(figure => (float)figure)]);

        // A recovery goes back in simulated time, which voids the trends after that.
        IEnumerable<Trend> earlier = old.Trends.Where(known => known.Gvt < gvt);
        return old with
        {
            Culprits =
            [
                .. seen.MostUndone.Select(effort => new Culprit(
                    Plan.NameOf(effort.Component),
                    effort.Lp,
                    effort.Undone,
                    effort.Executed + effort.Undone
                )),
            ],
            Statistics = statistics,
            Picture = Picture.Of(Plan, epoch.TrafficBefore.Concat(seen.Traffic)),
            Unwatched = Plan.Statistics.Count - statistics.Length,
            Trends = gvt > Plan.Options.Warmup ? Thinned(earlier, trend, MaxTrends, (a, b) => b.Gvt - a.Gvt) : [],
        };
    }

    /// <summary>
    /// Which LP has the earliest event changes with every GVT round, so it is sampled, and the samples are counted.
    /// </summary>
    private sealed record Moment(Sample Sample, int Laggard, LpLoad[] Loads);
}
