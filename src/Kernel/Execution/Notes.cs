using Warpline.Events;

namespace Warpline.Execution;

internal enum NoteKind : byte
{
    /// <summary>A line of an output file.</summary>
    Row,

    /// <summary>An exception, with its stack.</summary>
    Fault,

    /// <summary>The end of a zero-delay chain that reached the limit.</summary>
    Loop,

    /// <summary>The component is near the limit of a zero-delay chain, so it is part of any loop there.</summary>
    LoopMember,

    /// <summary>A message to a federate, as JSON.</summary>
    Export,

    /// <summary>A copy of an export that is not yet committed.</summary>
    Tentative,
}

/// <summary>Something an event has to tell the coordinator, if it commits. In a fault, an output above 0 is 1 more than the id of a component whose declaration was wrong.</summary>
internal sealed record Note(Event Cause, NoteKind Kind, int Output = 0, string Text = "", string Stack = "");

/// <summary>Keeps an LP's notes until GVT passes them or a rollback takes them back.</summary>
internal sealed class Notes
{
    private readonly List<(long Record, Note Note)> speculative = [];
    private readonly List<Note> certain = [];

    /// <summary>Adds a note that a history record made, or with no record one that cannot be undone.</summary>
    public void Add(Note note, long? record)
    {
        if (record is { } position)
        {
            speculative.Add((position, note));
        }
        else
        {
            certain.Add(note);
        }
    }

    public void Cancel(long record)
    {
        for (int i = speculative.Count - 1; i >= 0 && speculative[i].Record >= record; i--)
        {
            if (speculative[i].Record == record)
            {
                speculative.RemoveAt(i);
            }
        }
    }

    /// <summary>Removes and returns the notes of all events before GVT.</summary>
    public Note[] Take(Stamp gvt) => speculative.Count + certain.Count == 0 ? [] : TakeAny(gvt);

    /// <summary>The messages to federates that GVT has not passed.</summary>
    public IEnumerable<Note> Tentative() =>
        certain
            .Concat(speculative.Select(entry => entry.Note))
            .Where(note => note.Kind == NoteKind.Export)
            .Select(note => note with { Kind = NoteKind.Tentative });

    private Note[] TakeAny(Stamp gvt)
    {
        Note[] due = [.. certain.Concat(speculative.Select(entry => entry.Note)).Where(note => note.Cause.Stamp < gvt)];
        certain.RemoveAll(note => note.Cause.Stamp < gvt);
        speculative.RemoveAll(entry => entry.Note.Cause.Stamp < gvt);
        return due;
    }
}
