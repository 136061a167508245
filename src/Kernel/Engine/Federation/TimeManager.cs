using System.Text.Json;
using Warpline.Events;
using Warpline.Plans;

namespace Warpline.Federating;

// Time management for federates, the outside programs that take part in a run (Perumalla 2006, section 3).
//
// A federate cannot be rolled back, so the model and the federates hold each other back with two bounds:
//
// - The barrier is the earliest time for which any federate may still send: the time that it has been granted, or must
//   at least be granted next, plus its lookahead. No event of the model runs at or after the barrier. A federate's
//   messages wait in its outbox until the barrier has passed them, and then go to the LPs with a poll.
// - The horizon is the earliest time at which a message that is not yet known may reach a federate. Such a message
//   comes from an event that the model has not yet committed, or that a federate has yet to cause. A request in
//   timestamp order is granted only when its time is before the horizon.
//
// So no message from a federate is a straggler for the model, and none from the model lies in a federate's past.
// Neither bound ever falls. Requests and grants are logged, and after a failure all that is here is rebuilt from that
// log and a checkpoint.

/// <summary>
/// What a checkpoint keeps of a federation. The messages before <paramref name="Released"/> are in the model already.
/// </summary>
internal sealed record SavedFederation(double Released, SavedInbox[] Inboxes)
{
    /// <summary>Null in format 1, which replays the whole log.</summary>
    public SavedRequests[]? Requests { get; init; }
}

/// <summary>
/// Serves the federates' time requests. It may be called from two threads.
/// </summary>
internal sealed class TimeManager
{
    private readonly Lock gate = new();
    private readonly ModelPlan plan;
    private readonly OrderedDictionary<int, Ambassador> federates = [];
    private readonly List<LoggedStep> answers = [];
    private double barrier;
    private double horizon;

    /// <summary>The barrier that the last poll carried.</summary>
    private double released;

    /// <summary>All that the model's events before this time send to federates is in the inboxes.</summary>
    private double knownUntil;

    /// <summary>
    /// What <see cref="knownUntil"/> will be after this round, since notes come a round later than GVT.
    /// </summary>
    private double nextKnownUntil;

    public TimeManager(ModelPlan plan, double start, string? checkpoint, IEnumerable<LoggedStep> log)
    {
        SavedFederation? saved = checkpoint is null ? null : FederateJson.Read<SavedFederation>(checkpoint);
        this.plan = plan;
        knownUntil = start;
        nextKnownUntil = start;
        released = saved?.Released ?? 0;
        barrier = released;
        foreach (Member member in MembersOf(plan))
        {
            federates[member.Id] = new Ambassador(
                member,
                plan.Until,
                saved?.Inboxes[federates.Count],
                saved?.Requests?[federates.Count]
            );
        }

        foreach (LoggedStep logged in log.Where(logged => !logged.IsRefused))
        {
            if (Accept(logged) is not { } federate || logged.Memo is null)
            {
                continue;
            }

            var state = FederateJson.Read<GrantState>(logged.Memo);
            federate.Restore(state);
            barrier = Math.Max(barrier, state.Barrier);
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
    public bool NeedsRound => Locked(() => barrier > released || nextKnownUntil > knownUntil);

    /// <summary>Whether a poll has carried a barrier above 0.</summary>
    public bool HasBegun => Locked(() => released > 0);

    public (string Name, double Time, bool IsDone, bool IsWaiting)[] Statuses =>
        Locked(() => federates.Values.Select(f => (f.Name, f.Time, f.IsDone, f.IsWaiting)).ToArray());

    public static IEnumerable<Member> MembersOf(ModelPlan plan) =>
        plan
            .Groups.Where(group => group.Type.IsAssignableTo(typeof(Federate)))
            .SelectMany(group => Enumerable.Range(0, group.Count).Select(index => new Member(group, index)));

    /// <summary>Each federate, with the first step of the log that is needed to go on from a checkpoint.</summary>
    public static IEnumerable<(string Federate, long Step)> StepsToReplay(ModelPlan plan, string? checkpoint)
    {
        SavedRequests[]? saved = checkpoint is null ? null : FederateJson.Read<SavedFederation>(checkpoint).Requests;
        return MembersOf(plan).Select((member, i) => (member.Name, saved?[i].FirstToReplay ?? 0));
    }

    public static ModelException CannotJoin() =>
        new(
            "The model has federates, which cannot join this kind of run. Use 'warpline run', or the class Federation."
        );

    /// <summary>
    /// Takes a request that is in the log. One that was taken before is passed over. Returns whether it was new.
    /// </summary>
    public bool Receive(LoggedStep logged) =>
        Locked(() =>
        {
            bool taken = Accept(logged) is not null;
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

            knownUntil = nextKnownUntil;
            nextKnownUntil = earliest;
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
                knownUntil = Math.Min(knownUntil, injection.Time);
                nextKnownUntil = Math.Min(nextKnownUntil, injection.Time);
            }

            bool tentative = federates.Values.Any(federate => federate.WantsTentative);
            Import? import = injections.Count > 0 || tentative ? new Import([.. injections], tentative) : null;
            released = barrier;
            return (barrier, import);
        });

    /// <summary>The federation's part of a checkpoint. The LPs must be at rest.</summary>
    public string Save() =>
        Locked(() =>
            FederateJson.Write(
                new SavedFederation(released, [.. federates.Values.Select(federate => federate.Inbox.Save())])
                {
                    Requests = [.. federates.Values.Select(federate => federate.Save())],
                }
            )
        );

    private T Locked<T>(Func<T> step)
    {
        lock (gate)
        {
            return step();
        }
    }

    private Ambassador? Accept(LoggedStep logged)
    {
        try
        {
            Ambassador federate = federates.Values.FirstOrDefault(known => known.Name == logged.Federate)
                ?? throw new BadRequestException(
                    $"The model has no federate {InputFile.Quote(logged.Federate)}. "
                        + $"{Names.Suggest(logged.Federate, federates.Values.Select(known => known.Name))}"
                );
            if (logged.Step < federate.Steps)
            {
                return null;
            }

            federate.Accept(logged);
            return federate;
        }
        catch (BadRequestException refusal)
        {
            answers.Add(logged with { Reply = FederateJson.Error(refusal.Message), Memo = null });
            return null;
        }
    }

    /// <summary>Raises the horizon and the barrier, and grants what that allows.</summary>
    private void Decide()
    {
        // A message that is still unknown may make a federate send sooner than this assumes, but only after that
        // message. So such messages cannot lower the least of all the bounds, and are left out here.
        double least = federates.Values.Min(federate =>
            Math.Min(federate.Outbox.Earliest, federate.EarliestSend(double.PositiveInfinity, horizon))
        );
        horizon = Math.Max(horizon, Math.Min(knownUntil, least));
        barrier = Math.Max(barrier, federates.Values.Min(federate => federate.EarliestSend(horizon, horizon)));
        answers.AddRange(federates.Values.Select(federate => federate.TryGrant(horizon, barrier)).OfType<LoggedStep>());
        if (answers.Count > 0)
        {
            Answered?.Invoke();
        }
    }
}
