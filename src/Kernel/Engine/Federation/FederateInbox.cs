namespace Warpline.Federating;

/// <summary>
/// The committed messages that a checkpoint keeps for a federate. <paramref name="First"/> counts those before them.
/// </summary>
internal sealed record SavedInbox(long First, Incoming[] Messages);

/// <summary>
/// What the model has sent a federate. Committed messages come in event order and are counted, so those that a recovery
/// makes again are known by their number and not delivered twice.
/// </summary>
internal sealed class FederateInbox(SavedInbox? saved)
{
    private readonly Queue<Incoming> committed = new(saved?.Messages ?? []);

    // The number of the queue's first message, and how many messages need no longer be kept.
    private long first = saved?.First ?? 0;
    private long acknowledged;

    /// <summary>How many committed messages have been granted.</summary>
    public long Consumed { get; private set; }

    /// <summary>The tentative messages that the federate holds, with their times.</summary>
    public Dictionary<string, double> Handed { get; private set; } = [];

    /// <summary>Messages from events that have run but are not committed, as of the last GVT round.</summary>
    public List<Incoming> Tentative { get; } = [];

    /// <summary>
    /// Whether the run, after a recovery, has yet to repeat some messages that were delivered before it.
    /// </summary>
    public bool IsCatchingUp => first + committed.Count < Consumed;

    private IEnumerable<Incoming> Unread => committed.Skip((int)Math.Min(Consumed - first, committed.Count));

    public void Add(Incoming message)
    {
        committed.Enqueue(message);
        Trim();
    }

    /// <summary>The last grant is in the log, so what it delivered need not be kept.</summary>
    public void Acknowledge(long count)
    {
        acknowledged = count;
        Consumed = count;
        Trim();
    }

    public void Restore(GrantState state)
    {
        Consumed = state.Consumed;
        Handed = state.Handed;
    }

    public SavedInbox Save() => new(first, [.. committed]);

    /// <summary>
    /// The time of the earliest committed message or retraction that the federate has not had.
    /// </summary>
    public double Earliest(double horizon)
    {
        Incoming? next = Unread.FirstOrDefault(message => !Handed.ContainsKey(message.Id));
        return Retracted(horizon).Select(id => Handed[id]).Append(next?.Time ?? double.PositiveInfinity).Min();
    }

    public bool HasNewTentative() => Tentative.Exists(message => !Handed.ContainsKey(message.Id));

    /// <summary>
    /// Hands over the committed messages and the retractions up to a time, and with <paramref name="flush"/> the
    /// tentative messages too.
    /// </summary>
    public (Incoming[] Events, string[] Retractions) Take(double until, double horizon, bool flush)
    {
        string[] retractions = [.. Retracted(horizon).Where(id => Handed[id] <= until)];
        foreach (string id in retractions)
        {
            Handed.Remove(id);
        }

        Incoming[] due = [.. Unread.TakeWhile(message => message.Time <= until)];
        Consumed += due.Length;
        List<Incoming> events = [];
        foreach (Incoming message in due)
        {
            // One that the federate has had as a tentative message is not delivered again.
            if (!Handed.Remove(message.Id))
            {
                events.Add(message);
            }
        }

        if (flush)
        {
            foreach (Incoming message in Tentative)
            {
                if (Handed.TryAdd(message.Id, message.Time))
                {
                    events.Add(message);
                }
            }
        }

        return ([.. events], retractions);
    }

    /// <summary>
    /// The tentative messages that must be retracted. Every message before the horizon has committed, so one that is
    /// not among the committed ones was rolled back for good.
    /// </summary>
    private IEnumerable<string> Retracted(double horizon) =>
        Handed.Count == 0
            ? []
            : Handed
                .Where(message => message.Value < horizon)
                .Select(message => message.Key)
                .Except(Unread.Select(message => message.Id));

    private void Trim()
    {
        while (first < acknowledged && committed.Count > 0)
        {
            committed.Dequeue();
            first++;
        }
    }
}
