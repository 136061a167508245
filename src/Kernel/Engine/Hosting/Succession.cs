using Warpline.Placement;

namespace Warpline.Hosting;

/// <summary>Says from which retired LPs of a process each of its new LPs gets components.</summary>
internal sealed class Succession
{
    private readonly ILookup<int, RetiredLp> sources;
    private readonly HashSet<RetiredLp> divided;

    /// <param name="before">The retired LPs.</param>
    /// <param name="next">The new placement.</param>
    /// <param name="own">Its LPs that are in this process.</param>
    public Succession(Handover before, Partition next, Range own)
    {
        (RetiredLp From, int To)[] flows =
        [
            .. from flow in before.Node.Partition.FlowsTo(next)
            let retired = before.Find(flow.Key.From)
            where retired is not null && flow.Key.To >= own.Start.Value && flow.Key.To < own.End.Value
            orderby flow.Value descending
            select (retired, flow.Key.To),
        ];
        sources = flows.ToLookup(flow => flow.To, flow => flow.From);
        divided = [.. flows.CountBy(flow => flow.From).Where(lp => lp.Value > 1).Select(lp => lp.Key)];
    }

    /// <summary>The one that gives most comes first.</summary>
    public IEnumerable<RetiredLp> SourcesOf(int lp) => sources[lp];

    /// <summary>A source whose queue the LP may keep, since no other LP here needs any of its events.</summary>
    public RetiredLp? QueueFor(int lp) => sources[lp].FirstOrDefault(source => !divided.Contains(source));
}
