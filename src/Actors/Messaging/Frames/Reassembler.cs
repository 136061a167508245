namespace Warpline.Messaging;

/// <summary>Joins frames into messages. A message with a piece missing is dropped, and its sender repeats it.</summary>
internal sealed class Reassembler
{
    private const int MaxPartial = 256;

    private readonly OrderedDictionary<long, MemoryStream> partial = [];

    /// <summary>The whole message if this frame completes one.</summary>
    public ReadOnlyMemory<byte>? Add(Frame frame)
    {
        if (frame.Length == frame.Payload.Length)
        {
            return frame.Payload;
        }

        if (frame.Offset == 0)
        {
            if (partial.Count == MaxPartial)
            {
                partial.RemoveAt(0);
            }

            partial[frame.MessageId] = new MemoryStream();
        }

        if (!partial.TryGetValue(frame.MessageId, out MemoryStream? received))
        {
            return null;
        }

        if (received.Length != frame.Offset)
        {
            partial.Remove(frame.MessageId);
            return null;
        }

        received.Write(frame.Payload.Span);
        if (received.Length < frame.Length)
        {
            return null;
        }

        partial.Remove(frame.MessageId);
        return received.GetBuffer().AsMemory(0, frame.Length);
    }
}
