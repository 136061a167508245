namespace Warpline.Events;

internal enum NoteKind : byte
{
    /// <summary>An exception with its stack, a broken rule, or a declaration that proved wrong.</summary>
    Fault,

    /// <summary>The end of a zero-delay chain that reached the limit.</summary>
    Loop,

    /// <summary>The component is near the limit of a zero-delay chain, so it is part of any loop there.</summary>
    LoopMember,

    /// <summary>A message to a federate, as JSON.</summary>
    Export,

    /// <summary>A copy of an export that is not yet committed.</summary>
    Tentative,

    /// <summary>The model has ended the run. The text is its reason.</summary>
    Stop,

    /// <summary>A count that a stop rule watches has grown.</summary>
    Count,
}

/// <summary>
/// An effect of an event that cannot be undone, and so goes to the coordinator only when the event commits.
/// </summary>
/// <param name="Cause">The event.</param>
/// <param name="Kind">What it is.</param>
/// <param name="Text">The message or the JSON.</param>
/// <param name="Stack">Where an exception was thrown.</param>
internal sealed record Note(Event Cause, NoteKind Kind, string Text = "", string Stack = "")
{
    /// <summary>For a fault, the id of the component whose declaration was wrong; null if a handler failed.</summary>
    public int? Declarer { get; init; }

    /// <inheritdoc cref="Failure.Fields"/>
    public string Fields { get; init; } = "";

    /// <inheritdoc cref="Failure.RecentEvents"/>
    public string RecentEvents { get; init; } = "";

    /// <summary>For a count, the number of its rule and what it has gained.</summary>
    public (int Rule, long Amount) Gain { get; init; }
}

/// <summary>Keeps an LP's notes until GVT passes their events, or a rollback takes them back.</summary>
internal sealed class Notes
{
    private readonly List<(long Record, Note Note)> speculative = [];
    private readonly List<Note> certain = [];

    /// <summary>Learns of each record that is undone.</summary>
    public Action<long>? Cancelled { get; set; }

    private IEnumerable<Note> All => certain.Concat(speculative.Select(entry => entry.Note));

    /// <summary>
    /// Adds a note of the event at a position in the history. With no position, it is never taken back.
    /// </summary>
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

    /// <summary>Fails the run when GVT passes an event, even if the event is undone meanwhile.</summary>
    /// <param name="declarer">The component whose declaration is wrong.</param>
    /// <param name="e">The event that showed it.</param>
    /// <param name="message">What was wrong, and how to fix it.</param>
    public void AddWrongDeclaration(int declarer, in Event e, InvariantText message) =>
        certain.Add(new Note(e, NoteKind.Fault, message.Take()) { Declarer = declarer });

    /// <summary>Takes back the notes of the event at a position in the history.</summary>
    public void Cancel(long record)
    {
        Cancelled?.Invoke(record);
        for (int i = speculative.Count - 1; i >= 0 && speculative[i].Record >= record; i--)
        {
            if (speculative[i].Record == record)
            {
                speculative.RemoveAt(i);
            }
        }
    }

    /// <summary>Removes and returns the notes of all events before GVT.</summary>
    public Note[] Take(Stamp gvt) => speculative.Count + certain.Count == 0 ? [] : TakeSome(gvt);

    /// <summary>The messages to federates that GVT has not passed.</summary>
    public IEnumerable<Note> Tentative() =>
        All.Where(note => note.Kind == NoteKind.Export).Select(note => note with { Kind = NoteKind.Tentative });

    // Apart from Take, so that a round with no notes allocates no closure.
    private Note[] TakeSome(Stamp gvt)
    {
        Note[] due = [.. All.Where(note => note.Cause.Stamp < gvt)];
        certain.RemoveAll(note => note.Cause.Stamp < gvt);
        speculative.RemoveAll(entry => entry.Note.Cause.Stamp < gvt);
        return due;
    }
}
