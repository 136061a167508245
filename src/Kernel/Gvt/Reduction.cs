using Warpline.Events;
using Warpline.Execution;

namespace Warpline.Gvt;

/// <summary>Merges one round's reports. The coordinator has one, and so has each node that reports for its LPs.</summary>
internal sealed class Reduction(int reporters)
{
    private readonly Report?[] reports = new Report?[reporters];
    private int missing;

    public Poll? Poll { get; private set; }

    /// <summary>The merged report, once every reporter has answered.</summary>
    public Report? Result { get; private set; }

    public IEnumerable<int> Missing => Enumerable.Range(0, reporters).Where(reporter => reports[reporter] is null);

    public void Begin(Poll poll)
    {
        Poll = poll;
        Result = null;
        missing = reporters;
        Array.Clear(reports);
    }

    /// <summary>Takes a report, unless it is stale or a repeat. Returns whether it was the last.</summary>
    public bool Add(Report report)
    {
        if (
            Poll is null
            || report.Epoch != Poll.Epoch
            || report.Round != Poll.Round
            || reports[report.From] is not null
        )
        {
            return false;
        }

        reports[report.From] = report;
        if (--missing == 0)
        {
            Result = Merge();
        }

        return missing == 0;
    }

    private Report Merge()
    {
        Report first = reports[0]!;
        if (reporters == 1)
        {
            return first;
        }

        Stamp earliest = Stamp.Never;
        int laggard = 0;
        double floor = 0;
        bool quiet = true;
        bool over = false;
        long pending = 0;
        Counters counters = default;
        Stamp safe = Stamp.Never;
        List<Note>? notes = null;
        foreach (Report? report in reports)
        {
            // Ties go to each reporter in turn, or the first would take the blame wherever times are whole numbers.
            if (report!.Earliest < earliest || (report.Earliest <= earliest && report.From <= report.Round % reporters))
            {
                earliest = report.Earliest;
                laggard = report.Laggard;
            }

            safe = Stamp.Min(safe, report.Lbts);
            floor = Math.Max(floor, report.IrreversibleUpTo);
            quiet &= report.AllAcknowledged;
            over |= report.OverBudget;
            pending += report.Pending;
            counters += report.Counters;
            if (report.Notes.Count > 0)
            {
                (notes ??= []).AddRange(report.Notes);
            }
        }

        return first with
        {
            Earliest = earliest,
            Lbts = safe,
            Laggard = laggard,
            IrreversibleUpTo = floor,
            AllAcknowledged = quiet,
            OverBudget = over,
            Pending = pending,
            Counters = counters,
            Notes = notes ?? first.Notes,
        };
    }
}
