using System.Runtime.InteropServices;
using Warpline.Events;
using Warpline.Gvt;
using Warpline.Hosting;
using Warpline.Serialization;
using Warpline.Statistics;

namespace Warpline.Channels;

/// <summary>
/// The bytes of the protocols' messages. Events go as they lie in memory; only boxed payloads need Hyperion.
/// </summary>
internal static class WireFormat
{
    private const int NoDeclarer = -1;

    private enum Tag : byte
    {
        Batch = 1,
        Poll,
        Report,
    }

    public static void Write(ByteWriter writer, Batch batch, ObjectCodec codec)
    {
        writer.Write(Tag.Batch);
        writer.Write(batch.Epoch);
        writer.Write(batch.From);
        writer.Write(batch.Sequence);
        writer.Write(batch.Acknowledged);
        writer.Write(batch.ReportedRound);
        writer.Write(batch.NullMessage);
        writer.Write(batch.Superstep);
        writer.WriteSpan<BundleSegment>(CollectionsMarshal.AsSpan(batch.Segments));
        writer.WriteSpan<Event>(batch.Events.AsSpan(0, batch.Count));
        writer.WriteSpan<byte>(batch.Boxes is { Count: > 0 } boxes ? codec.Write([.. boxes]) : []);
    }

    public static void Write(ByteWriter writer, Poll poll)
    {
        writer.Write(Tag.Poll);
        writer.Write(poll.Epoch);
        writer.Write(poll.Round);
        writer.Write(poll.Gvt);
        writer.Write(poll.Limit);
        writer.Write(poll.UnderMemoryPressure);
        writer.Write(poll.Lbts);
        writer.Write(poll.Barrier);
        writer.WriteSpan<EventCount>(poll.Expected);
        poll.Import?.Write(writer);
    }

    public static void Write(ByteWriter writer, Report report)
    {
        writer.Write(Tag.Report);
        writer.Write(report.Epoch);
        writer.Write(report.Round);
        writer.Write(report.From);
        writer.Write(report.Earliest);
        writer.Write(report.Lbts);
        writer.Write(report.Laggard);
        writer.Write(report.IrreversibleUpTo);
        writer.Write(report.AllAcknowledged);
        writer.WriteSpan<EventCount>(report.Sent);
        writer.Write(report.OverBudget);
        writer.Write(report.Pending);
        writer.Write(report.Counters);
        writer.Write(report.Notes.Count);
        foreach (Note note in report.Notes)
        {
            writer.Write(note.Cause);
            writer.Write(note.Kind);
            writer.Write(note.Declarer ?? NoDeclarer);
            writer.WriteText(note.Text);
            writer.WriteText(note.Stack);
            writer.WriteText(note.Fields);
            writer.WriteText(note.RecentEvents);
            writer.Write(note.Gain.Rule);
            writer.Write(note.Gain.Amount);
        }

        writer.Write(report.Rows.Count);
        foreach (RowBlock block in report.Rows)
        {
            block.Write(writer);
        }
    }

    /// <summary>Reads a <see cref="Batch"/>, a <see cref="Poll"/> or a <see cref="Report"/>.</summary>
    /// <param name="bytes">The message.</param>
    /// <param name="codec">Reads payloads.</param>
    /// <param name="spare">Events that the caller has no more use for. A batch takes the array if it is enough.</param>
    public static object Read(ReadOnlySpan<byte> bytes, ObjectCodec codec, Event[]? spare = null)
    {
        var reader = new ByteReader(bytes);
        return reader.Read<Tag>() switch
        {
            Tag.Batch => ReadBatch(ref reader, codec, spare),
            Tag.Poll => ReadPoll(ref reader),
            Tag.Report => ReadReport(ref reader),
            _ => throw new InvalidDataException("A message has an unknown tag."),
        };
    }

    private static Batch ReadBatch(ref ByteReader reader, ObjectCodec codec, Event[]? spare)
    {
        var batch = new Batch
        {
            Epoch = reader.Read<int>(),
            From = reader.Read<int>(),
            Sequence = reader.Read<long>(),
            Acknowledged = reader.Read<long>(),
            ReportedRound = reader.Read<long>(),
            NullMessage = reader.Read<NullMessage>(),
            Superstep = reader.Read<long>(),
            Segments = reader.ReadSpan<BundleSegment>() is { IsEmpty: false } segments ? [.. segments] : null,
        };
        ReadOnlySpan<Event> events = reader.ReadSpan<Event>();
        batch.Events = spare?.Length >= events.Length ? spare : new Event[events.Length];
        batch.Count = events.Length;
        events.CopyTo(batch.Events);
        if (reader.ReadSpan<byte>() is { IsEmpty: false } boxes)
        {
            batch.Boxes = [.. codec.Read(boxes).Cast<object>()];
        }

        return batch;
    }

    private static Poll ReadPoll(ref ByteReader reader) =>
        new(
            Epoch: reader.Read<int>(),
            Round: reader.Read<long>(),
            Gvt: reader.Read<Stamp>(),
            Limit: reader.Read<double>(),
            UnderMemoryPressure: reader.Read<bool>(),
            Lbts: reader.Read<Stamp>(),
            Barrier: reader.Read<double>()
        )
        {
            Expected = reader.ReadSpan<EventCount>().ToArray(),
            Import = reader.AtEnd ? null : Federating.Import.Read(ref reader),
        };

    private static Note ReadNote(ref ByteReader reader)
    {
        Event cause = reader.Read<Event>();
        NoteKind kind = reader.Read<NoteKind>();
        int declarer = reader.Read<int>();
        return new Note(cause, kind, reader.ReadText(), reader.ReadText())
        {
            Declarer = declarer == NoDeclarer ? null : declarer,
            Fields = reader.ReadText(),
            RecentEvents = reader.ReadText(),
            Gain = (reader.Read<int>(), reader.Read<long>()),
        };
    }

    private static Report ReadReport(ref ByteReader reader)
    {
        List<Note> notes = [];
        List<RowBlock> rows = [];
        var report = new Report
        {
            Epoch = reader.Read<int>(),
            Round = reader.Read<long>(),
            From = reader.Read<int>(),
            Earliest = reader.Read<Stamp>(),
            Lbts = reader.Read<Stamp>(),
            Laggard = reader.Read<int>(),
            IrreversibleUpTo = reader.Read<double>(),
            AllAcknowledged = reader.Read<bool>(),
            Sent = reader.ReadSpan<EventCount>().ToArray(),
            OverBudget = reader.Read<bool>(),
            Pending = reader.Read<long>(),
            Counters = reader.Read<Counters>(),
            Notes = notes,
            Rows = rows,
        };
        for (int left = reader.Read<int>(); left > 0; left--)
        {
            notes.Add(ReadNote(ref reader));
        }

        for (int left = reader.Read<int>(); left > 0; left--)
        {
            rows.Add(RowBlock.Read(ref reader));
        }

        return report;
    }
}
