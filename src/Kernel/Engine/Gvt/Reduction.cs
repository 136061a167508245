using Warpline.Events;
using Warpline.Hosting;
using Warpline.Statistics;

namespace Warpline.Gvt;

/// <summary>
/// Merges one round's reports. The coordinator has one, and so has each node that reports for its LPs.
/// </summary>
internal sealed class Reduction(int reporters)
{
    private readonly Report?[] reports = new Report?[reporters];
    private readonly EventCounts sent = new();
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

        // Counts are added as they come, since the round would otherwise wait for all that work at its end.
        foreach (EventCount count in reporters > 1 ? report.Sent : [])
        {
            sent.Add(count);
        }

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

        Report earliest = first;
        Stamp lbts = Stamp.Never;
        double irreversibleUpTo = 0;
        bool allAcknowledged = true;
        bool overBudget = false;
        long pending = 0;
        Counters counters = default;
        List<Note>? notes = null;
        List<RowBlock>? rows = null;
        foreach (Report? report in reports)
        {
            // Ties go to each reporter in turn. Otherwise the first would always be the laggard if times are whole
            // numbers.
            bool winsTie = report!.Earliest == earliest.Earliest && report.From <= report.Round % reporters;
            if (report.Earliest < earliest.Earliest || winsTie)
            {
                earliest = report;
            }

            lbts = Stamp.Min(lbts, report.Lbts);
            irreversibleUpTo = Math.Max(irreversibleUpTo, report.IrreversibleUpTo);
            allAcknowledged &= report.AllAcknowledged;
            overBudget |= report.OverBudget;
            pending += report.Pending;
            counters += report.Counters;
            if (report.Notes.Count > 0)
            {
                notes ??= [];
                notes.AddRange(report.Notes);
            }

            if (report.Rows.Count > 0)
            {
                rows ??= [];
                rows.AddRange(report.Rows);
            }
        }

        return first with
        {
            Earliest = earliest.Earliest,
            Laggard = earliest.Laggard,
            Lbts = lbts,
            IrreversibleUpTo = irreversibleUpTo,
            AllAcknowledged = allAcknowledged,
            Sent = sent.Take(),
            OverBudget = overBudget,
            Pending = pending,
            Counters = counters,
            Notes = notes ?? first.Notes,
            Rows = rows ?? first.Rows,
        };
    }
}
