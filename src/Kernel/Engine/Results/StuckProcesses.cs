using System.Globalization;
using Warpline.Execution;
using Warpline.Plans;
using Warpline.Processes;
using Warpline.Serialization;

namespace Warpline.Statistics;

/// <summary>
/// The processes that are left waiting when a run ends. If no event is left, all are stuck. Otherwise those are taken
/// for stuck that have waited for over half of the run, for something other than a time or another process.
/// </summary>
internal sealed class StuckProcesses
{
    private const int MostKindsShown = 10;

    private readonly Dictionary<(string Group, string What), Kind> kinds = [];
    private bool hasEventsLeft;

    public static StuckProcesses Of(LpEngine engine, RunEnd end)
    {
        var found = new StuckProcesses();
        if (!engine.Plan.HasProcesses)
        {
            return found;
        }

        engine.Rollback.CompactQueue();
        found.hasEventsLeft = end.IsStop || engine.Pending.Count > 0;
        foreach (Component component in engine.Components.Members)
        {
            WaitReport? report = null;
            foreach (Process process in WaitReport.ProcessesOf(component))
            {
                Process waiting = process.Innermost;
                bool isOverdue = waiting.Since < end.Time / 2 && waiting.Awaited is { EndsByItself: false };
                if (isOverdue || !found.hasEventsLeft)
                {
                    report ??= new WaitReport(component);
                    var one = new Kind(1, isOverdue ? 1 : 0, waiting.Since, component.Id);
                    found.Add((component.Group.Family, report.Describe(process)), one);
                }
            }
        }

        return found;
    }

    public static StuckProcesses Read(ref ByteReader reader)
    {
        var found = new StuckProcesses { hasEventsLeft = reader.Read<bool>() };
        for (int left = reader.Read<int>(); left > 0; left--)
        {
            found.Add((reader.ReadText(), reader.ReadText()), reader.Read<Kind>());
        }

        return found;
    }

    public void Write(ByteWriter writer)
    {
        writer.Write(hasEventsLeft);
        writer.Write(kinds.Count);
        foreach (((string group, string what), Kind kind) in kinds)
        {
            writer.WriteText(group);
            writer.WriteText(what);
            writer.Write(kind);
        }
    }

    public void Merge(StuckProcesses other)
    {
        hasEventsLeft |= other.hasEventsLeft;
        foreach (((string, string) key, Kind kind) in other.kinds)
        {
            Add(key, kind);
        }
    }

    /// <summary>A warning for each kind, the one that has waited longest first.</summary>
    public IEnumerable<string> Warnings(ModelPlan plan)
    {
        var stuck = kinds
            .Select(entry =>
                (entry.Key.What, entry.Value, Count: hasEventsLeft ? entry.Value.Overdue : entry.Value.All)
            )
            .Where(entry => entry.Count > 0)
            .OrderBy(entry => (entry.Value.Since, entry.Value.Component))
            .ThenBy(entry => entry.What, StringComparer.Ordinal)
            .ToList();
        foreach ((string what, Kind kind, long count) in stuck.Take(MostKindsShown))
        {
            string verdict = hasEventsLeft ? "may be stuck" : "is stuck, since no event is left";
            string others =
                count > 1
                    ? FormattableString.Invariant(
                        $" So {(count == 2 ? "does" : "do")} {count - 1:N0} more of its group."
                    )
                    : "";
            yield return string.Create(
                CultureInfo.InvariantCulture,
                $"A process of {plan.NameOf(kind.Component)} {verdict}: since time {kind.Since:G6}, {what}.{others}"
            );
        }

        if (stuck.Count > MostKindsShown)
        {
            yield return FormattableString.Invariant(
                $"{stuck.Count - MostKindsShown} more kinds of process are stuck."
            );
        }
    }

    private void Add((string, string) key, Kind kind)
    {
        if (!kinds.TryGetValue(key, out Kind known))
        {
            kinds[key] = kind;
            return;
        }

        Kind first = (kind.Since, kind.Component).CompareTo((known.Since, known.Component)) < 0 ? kind : known;
        kinds[key] = first with { All = known.All + kind.All, Overdue = known.Overdue + kind.Overdue };
    }

    /// <summary>The processes that wait at one place in the code, and the one of them that began to first.</summary>
    private readonly record struct Kind(long All, long Overdue, double Since, int Component);
}
