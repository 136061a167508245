using Warpline.Events;
using Warpline.Federating;

namespace Warpline.Execution;

// What passes between the model and programs outside it.
internal sealed partial class Executive
{
    /// <summary>No event before this will be brought from outside. It stays at never in an LP with no federate.</summary>
    public Stamp Outside { get; private set; } = Stamp.Never;

    /// <summary>Passes the current event's payload to a federate, if the event commits.</summary>
    public void Export(string json) => Note(new Note(Current, NoteKind.Export, Text: json));

    /// <summary>Queues the messages from outside that are for this LP. No more will come before the poll's barrier.</summary>
    public void Import(Import? import, double barrier)
    {
        if (Outside == Stamp.Never)
        {
            return;
        }

        Outside = Stamp.At(barrier);
        foreach (Injection message in import?.Injections ?? [])
        {
            if (!IsLocal(message.Federate))
            {
                continue;
            }

            var federate = (Federate)members[message.Federate]!;
            Payload payload = federate.Parse(message.Payload, out object? box);
            Deliver(
                Timer(
                    federate,
                    Federate.Emit,
                    message.Ordinal,
                    new Stamp(message.Time, RankOf(0)),
                    payload,
                    box,
                    EventFlags.None
                ) with
                {
                    Index = message.Port,
                    Hint = 0,
                },
                box
            );
        }
    }
}
