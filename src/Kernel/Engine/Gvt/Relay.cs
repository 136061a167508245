namespace Warpline.Gvt;

/// <summary>An inner vertex of the reduction tree: it passes polls down, and one merged report up.</summary>
/// <param name="children">How many LPs report to it.</param>
/// <param name="reporter">Its own number among those that report to the coordinator.</param>
/// <param name="down">Sends a poll to one child.</param>
/// <param name="up">Sends a report to the coordinator.</param>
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

        // A repeated poll means that a message was lost. Repeat the report if there is one, and else poll again the
        // children that have not answered. For a new poll, that is all of them.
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
