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
    private long first = saved?.First ?? 0;
    private long acknowledged;

    /// <summary>How many committed messages have been granted.</summary>
    public long Consumed { get; private set; }

    /// <summary>The tentative messages that the federate holds, with their times.</summary>
    public Dictionary<string, double> Handed { get; private set; } = [];

    /// <summary>Messages from events that have run but are not committed, as of the last GVT round.</summary>
    public List<Incoming> Tentative { get; } = [];

    /// <summary>Whether a recovering run has yet to make again all that was delivered.</summary>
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

    public void Restore(GrantState memo)
    {
        Consumed = memo.Consumed;
        Handed = memo.Handed;
    }

    public SavedInbox Save() => new(first, [.. committed]);

    /// <summary>
    /// The time of the earliest news that is certain: a committed message, or the retraction of a tentative one.
    /// </summary>
    public double Earliest(double horizon) =>
        Stale(horizon)
            .Select(id => Handed[id])
            .Append(Unread.FirstOrDefault(message => !Handed.ContainsKey(message.Id))?.Time ?? double.PositiveInfinity)
            .Min();

    public bool HasTentativeNews() => Tentative.Exists(message => !Handed.ContainsKey(message.Id));

    /// <summary>
    /// Hands over the news up to a time, and with <paramref name="flush"/> the tentative messages too.
    /// </summary>
    public (Incoming[] Events, string[] Retractions) Take(double until, double horizon, bool flush)
    {
        string[] stale = [.. Stale(horizon).Where(id => Handed[id] <= until)];
        foreach (string id in stale)
        {
            Handed.Remove(id);
        }

        Incoming[] due = [.. Unread.TakeWhile(message => message.Time <= until)];
        Consumed += due.Length;
        return (
            [
                .. due.Where(message => !Handed.Remove(message.Id)),
                .. flush ? Tentative.Where(message => Handed.TryAdd(message.Id, message.Time)) : [],
            ],
            stale
        );
    }

    /// <summary>
    /// A tentative message that did not commit by the time that all before the horizon had was rolled back for good.
    /// </summary>
    private IEnumerable<string> Stale(double horizon) =>
        Handed.Count == 0
            ? []
            : Handed
                .Where(message => message.Value < horizon)
                .Select(message => message.Key)
                .Except(Unread.Select(message => message.Id));

    private void Trim()
    {
        for (; first < acknowledged && committed.TryDequeue(out _); first++) { }
    }
}
