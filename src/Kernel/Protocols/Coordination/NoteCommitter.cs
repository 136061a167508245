using Warpline.Components;
using Warpline.Events;
using Warpline.Plans;
using Warpline.Statistics;

namespace Warpline.Protocols;

/// <summary>
/// Makes a round's notes and rows take effect: the first fault or stop in event order ends the run, and the rows up to
/// there go to the output.
/// </summary>
internal sealed class NoteCommitter(ModelPlan plan, IOutputSink output)
{
    private static readonly Comparer<Note> EventOrder = Comparer<Note>.Create(
        (a, b) => Event.CompareKeys(a.Cause, b.Cause)
    );

    private readonly HashSet<int> loopMembers = [];
    private readonly long[] counts = new long[plan.StopRules.Length];
    private double loopTime;

    /// <summary>
    /// The event that has ended the run. It is null if no one event has, as with a wrong declaration.
    /// </summary>
    public LastEvent? Last { get; private set; }

    /// <summary>The sort is stable, so the notes of one event keep their order.</summary>
    public static Note[] InEventOrder(IReadOnlyList<Note> notes) =>
        notes.Count == 0 ? [] : [.. notes.Order(EventOrder)];

    /// <summary>Commits one round up to its first fault or stop. Returns the fault.</summary>
    public Failure? Commit(Note[] notes, IReadOnlyList<RowBlock> rows)
    {
        Note? end = notes.Length == 0 ? null : FirstEnd(notes);
        if (rows.Count > 0)
        {
            // Every component starts, even if an earlier one has stopped the run.
            bool keepsAll = end is null or { Kind: NoteKind.Stop, Cause.Rank: 0 };
            RowKey? last = end is null ? null : RowKey.Of(end.Cause);
            output.Add(
                new CommittedRows(rows, keepsAll && last is { } key ? key with { Sender = int.MaxValue } : last)
            );
        }

        if (end is { Declarer: null })
        {
            Last = new LastEvent(RowKey.Of(end.Cause), end.Cause.Target, end.Kind == NoteKind.Stop ? end.Text : null);
        }

        return end is null or { Kind: NoteKind.Stop } ? null : Faults.Describe(plan, end, loopMembers);
    }

    /// <summary>A handler that stops the run and then throws has failed.</summary>
    private Note? FirstEnd(Note[] notes) =>
        FirstFaultOrStop(notes) is { } first
            ? Array.Find(notes, note =>
                first.Kind == NoteKind.Stop
                && note.Kind is NoteKind.Fault or NoteKind.Loop
                && (Event.CompareKeys(note.Cause, first.Cause) == 0 || note.Cause.Rank == 0)
            ) ?? first
            : null;

    private Note? FirstFaultOrStop(Note[] notes)
    {
        foreach (Note note in notes)
        {
            // Those are for the federates' time manager.
            if (note.Kind is NoteKind.Export or NoteKind.Tentative)
            {
                continue;
            }

            if (note.Kind == NoteKind.Count)
            {
                StopRule rule = plan.StopRules[note.Gain.Rule];
                counts[rule.Number] += note.Gain.Amount;
                if (note.Cause.Rank > 0 && counts[rule.Number] >= rule.Bound)
                {
                    return new Note(note.Cause, NoteKind.Stop, rule.Reason);
                }

                continue;
            }

            if (note.Cause.Time != loopTime)
            {
                loopMembers.Clear();
            }

            loopTime = note.Cause.Time;
            if (note.Kind != NoteKind.LoopMember)
            {
                return note;
            }

            loopMembers.Add(note.Cause.Target);
        }

        return null;
    }
}
