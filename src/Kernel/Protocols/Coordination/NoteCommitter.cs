using Warpline.Components;
using Warpline.Events;
using Warpline.Plans;
using Warpline.Statistics;

namespace Warpline.Protocols;

/// <summary>
/// Makes a round's notes and rows take effect: the first fault in event order fails the run, and the rows up to there
/// go to the output.
/// </summary>
internal sealed class NoteCommitter(ModelPlan plan, IOutputSink output)
{
    private static readonly Comparer<Note> EventOrder = Comparer<Note>.Create(
        (a, b) => Event.CompareKeys(a.Cause, b.Cause)
    );

    private readonly HashSet<int> loopMembers = [];
    private double loopTime;

    /// <summary>The sort is stable, so the notes of one event keep their order.</summary>
    public static Note[] InEventOrder(IReadOnlyList<Note> notes) =>
        notes.Count == 0 ? [] : [.. notes.Order(EventOrder)];

    /// <summary>Commits one round up to its first fault, and returns that.</summary>
    public Failure? Commit(Note[] notes, IReadOnlyList<RowBlock> rows)
    {
        Note? fault = FirstFault(notes);
        if (rows.Count > 0)
        {
            output.Add(new CommittedRows(rows, fault is null ? null : RowKey.Of(fault.Cause)));
        }

        return fault is null ? null : Faults.Describe(plan, fault, loopMembers);
    }

    private Note? FirstFault(Note[] notes)
    {
        foreach (Note note in notes)
        {
            // Those are for the federates' time manager.
            if (note.Kind is NoteKind.Export or NoteKind.Tentative)
            {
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
