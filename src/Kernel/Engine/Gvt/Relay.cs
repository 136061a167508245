namespace Warpline.Gvt;

/// <summary>An inner vertex of the reduction tree: it passes polls down, and one merged report up.</summary>
internal sealed class Relay(int children, int reporter, Action<int, Poll> down, Action<Report> up)
{
    private readonly Reduction reduction = new(children);

    public void Receive(Poll poll)
    {
        if (poll.Round < reduction.Poll?.Round)
        {
            return;
        }

        if (poll.Round != reduction.Poll?.Round)
        {
            reduction.Begin(poll);
        }

        // A repeated poll means that something was lost, above or below.
        if (reduction.Result is { } merged)
        {
            up(merged with { From = reporter });
        }
        else
        {
            foreach (int child in reduction.Missing)
            {
                down(child, poll);
            }
        }
    }

    public void Receive(Report report)
    {
        if (reduction.Add(report))
        {
            up(reduction.Result! with { From = reporter });
        }
    }
}
