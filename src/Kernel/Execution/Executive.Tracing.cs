namespace Warpline.Execution;

// The loop is compiled once with the trace and once without, so a run that has none pays nothing.
internal sealed partial class Executive
{
    /// <summary>Notes the event that is about to run, so that one that fails is the trace's last.</summary>
    private void Trace()
    {
        if (Plan.Trace is { } trace && trace.Includes(Current))
        {
            Note(
                new Note(
                    Current,
                    NoteKind.Row,
                    trace.File.Number,
                    trace.Format(Current, Current.IsBoxed ? CurrentBox : null)
                )
            );
        }
    }

    private readonly struct Traced;

    private readonly struct Untraced;
}
