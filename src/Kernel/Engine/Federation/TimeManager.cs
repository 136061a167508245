using System.Text.Json;
using Warpline.Events;
using Warpline.Plans;

namespace Warpline.Federating;

/// <summary>
/// What a checkpoint keeps of a federation. The messages before <paramref name="Released"/> are in the model already.
/// </summary>
internal sealed record SavedFederation(double Released, SavedInbox[] Inboxes);

/// <summary>
/// Serves outside federates' time requests (Perumalla 2006, section 3). Their promises make the barrier, which no event
/// of the model passes; the model's GVT and those promises make the horizon, their lower bound on incoming timestamps.
/// All that it knows follows from a checkpoint and the log of requests and grants. It may be called from two threads.
/// </summary>
internal sealed class TimeManager
{
    private readonly Lock gate = new();
    private readonly ModelPlan plan;
    private readonly OrderedDictionary<int, Ambassador> federates = [];
    private readonly List<LoggedStep> answers = [];
    private double barrier;
    private double released;
    private double horizon;

    /// <summary>No message to a federate that is not yet known comes from an event before this.</summary>
    private double unknown;

    /// <summary>What <see cref="unknown"/> will be after this round, since notes come a round later than GVT.</summary>
    private double upcoming;

    public TimeManager(ModelPlan plan, double start, string? checkpoint, IEnumerable<LoggedStep> log)
    {
        SavedFederation? saved = checkpoint is null ? null : FederateJson.Read<SavedFederation>(checkpoint);
        this.plan = plan;
        unknown = start;
        upcoming = start;
        barrier = released = saved?.Released ?? 0;
        foreach (Member member in MembersOf(plan))
        {
            federates[member.Id] = new Ambassador(member, plan.Until, saved?.Inboxes[federates.Count]);
        }

        foreach (LoggedStep turn in log.Where(turn => !turn.IsRefused))
        {
            if (Accept(turn) is not { } federate || turn.Memo is null)
            {
                continue;
            }

            var memo = FederateJson.Read<GrantState>(turn.Memo);
            federate.Restore(memo);
            barrier = Math.Max(barrier, memo.Barrier);
        }

        foreach (Ambassador federate in federates.Values)
        {
            federate.Outbox.Release(released, into: null);
        }

        Decide();
    }

    /// <summary>Called when there are answers to take.</summary>
    public Action? Answered { get; set; }

    /// <summary>
    /// Whether the next poll would let the model go on, or would bring the federates nearer to a grant.
    /// </summary>
    public bool NeedsRound => Locked(() => barrier > released || upcoming > unknown);

    /// <summary>Whether the model has been let past time 0.</summary>
    public bool HasBegun => Locked(() => released > 0);

    public (string Name, double Time, bool IsDone, bool IsWaiting)[] Statuses =>
        Locked(() => federates.Values.Select(f => (f.Name, f.Time, f.IsDone, f.IsWaiting)).ToArray());

    public static IEnumerable<Member> MembersOf(ModelPlan plan) =>
        plan
            .Groups.Where(group => group.Type.IsAssignableTo(typeof(Federate)))
            .SelectMany(group => Enumerable.Range(0, group.Count).Select(index => new Member(group, index)));

    public static ModelException CannotJoin() =>
        new(
            "The model has federates, which cannot join this kind of run. Use 'warpline run', or the class Federation."
        );

    /// <summary>
    /// Takes a request that is in the log. One that was taken before is passed over. Returns whether it was new.
    /// </summary>
    public bool Receive(LoggedStep turn) =>
        Locked(() =>
        {
            bool taken = Accept(turn) is not null;
            Decide();
            return taken;
        });

    /// <summary>The replies that must be logged, and so sent.</summary>
    public LoggedStep[] TakeAnswers() =>
        Locked(() =>
        {
            LoggedStep[] taken = [.. answers];
            answers.Clear();
            return taken;
        });

    /// <summary>
    /// Takes a GVT round's result: its notes in event order, and its earliest pending event, which may be past the
    /// barrier.
    /// </summary>
    public void Observe(IEnumerable<Note> notes, double earliest)
    {
        lock (gate)
        {
            foreach (Ambassador federate in federates.Values)
            {
                federate.Inbox.Tentative.Clear();
            }

            foreach (Note note in notes.Where(note => note.Kind is NoteKind.Export or NoteKind.Tentative))
            {
                FederateInbox inbox = federates[note.Cause.Target].Inbox;
                var message = new Incoming(
                    $"{note.Cause.KeyDigest() + note.Cause.Digest():x16}",
                    note.Cause.Time,
                    plan.NameOf(note.Cause.Sender),
                    JsonElement.Parse(note.Text)
                );
                if (note.Kind == NoteKind.Export)
                {
                    inbox.Add(message);
                }
                else
                {
                    inbox.Tentative.Add(message with { Tentative = true });
                }
            }

            unknown = upcoming;
            upcoming = earliest;
            Decide();
        }
    }

    /// <summary>The barrier for the next poll, and what must go with it.</summary>
    public (double Barrier, Import? Import) Release() =>
        Locked(() =>
        {
            List<Injection> injections = [];
            foreach (Ambassador federate in federates.Values)
            {
                federate.Outbox.Release(barrier, injections);
            }

            foreach (Injection injection in injections)
            {
                unknown = Math.Min(unknown, injection.Time);
                upcoming = Math.Min(upcoming, injection.Time);
            }

            bool tentative = federates.Values.Any(federate => federate.WantsTentative);
            return (
                released = barrier,
                injections.Count > 0 || tentative ? new Import([.. injections], tentative) : null
            );
        });

    /// <summary>The LPs must be at rest.</summary>
    public string Save() =>
        Locked(() =>
            FederateJson.Write(
                new SavedFederation(released, [.. federates.Values.Select(federate => federate.Inbox.Save())])
            )
        );

    private T Locked<T>(Func<T> step)
    {
        lock (gate)
        {
            return step();
        }
    }

    private Ambassador? Accept(LoggedStep turn)
    {
        try
        {
            Ambassador federate = federates.Values.FirstOrDefault(known => known.Name == turn.Federate)
                ?? throw new BadRequestException(
                    $"The model has no federate {InputFile.Quote(turn.Federate)}. "
                        + $"{Names.Suggest(turn.Federate, federates.Values.Select(known => known.Name))}"
                );
            if (turn.Step < federate.Steps)
            {
                return null;
            }

            federate.Accept(turn);
            return federate;
        }
        catch (BadRequestException refusal)
        {
            answers.Add(turn with { Reply = FederateJson.Error(refusal.Message), Memo = null });
            return null;
        }
    }

    private void Decide()
    {
        // A federate that waits for its next event sends only after that event, so the least of all is safe from it.
        double least = federates.Values.Min(federate =>
            Math.Min(federate.Outbox.Earliest, federate.Promise(double.PositiveInfinity, horizon))
        );
        horizon = Math.Max(horizon, Math.Min(unknown, least));
        barrier = Math.Max(barrier, federates.Values.Min(federate => federate.Promise(horizon, horizon)));
        answers.AddRange(federates.Values.Select(federate => federate.TryGrant(horizon, barrier)).OfType<LoggedStep>());
        if (answers.Count > 0)
        {
            Answered?.Invoke();
        }
    }
}
