using Warpline.Components;
using Warpline.Events;
using Warpline.Plans;
using Warpline.Statistics;

namespace Warpline.Protocols;

/// <summary>
/// Makes committed notes take effect, in event order: rows go to the output, and the first fault fails the run.
/// </summary>
internal sealed class NoteCommitter(ModelPlan plan, IOutputSink output)
{
    private static readonly Comparer<Note> EventOrder = Comparer<Note>.Create(
        (a, b) => Event.CompareKeys(a.Cause, b.Cause)
    );

    private readonly HashSet<int> loopMembers = [];
    private double loopTime;

    /// <summary>The sort is stable, so the rows of one event keep their order.</summary>
    public static Note[] InEventOrder(IReadOnlyList<Note> notes) =>
        notes.Count == 0 ? [] : [.. notes.Order(EventOrder)];

    /// <summary>Commits one round's notes up to the first fault, and returns that.</summary>
    public Failure? Commit(Note[] notes)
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
            switch (note.Kind)
            {
                case NoteKind.Row:
                    output.Append(plan.Outputs[note.File], note.Text);
                    break;
                case NoteKind.LoopMember:
                    loopMembers.Add(note.Cause.Target);
                    break;
                default:
                    return Faults.Describe(plan, note, loopMembers);
            }
        }

        return null;
    }
}
