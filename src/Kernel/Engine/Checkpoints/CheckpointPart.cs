using Warpline.Execution;
using Warpline.Serialization;

namespace Warpline.Checkpoints;

/// <summary>
/// A few megabytes of a checkpoint: some components from <paramref name="First"/> to <paramref name="Last"/>, each with
/// its statistics, its state and the events pending for it. Nothing in it depends on LPs, nodes or the protocol.
/// </summary>
/// <remarks>
/// In format 2 the bytes are a row of sections. Each has <see cref="Format2"/>, the ids of some components, and an
/// <see cref="ObjectImage"/> with a block for each of them. In format 1 they are a row of ids, each with its block.
/// </remarks>
internal sealed record CheckpointPart(int First, int Last, byte[] Bytes)
{
    public const int TargetBytes = 4 << 20;

    /// <summary>Begins a section. It is no component's id, so a reader can tell the formats apart.</summary>
    public const int Format2 = -2;

    /// <inheritdoc cref="CheckpointWriter.Capture"/>
    public static List<CheckpointPart> Capture(LpEngine engine, int targetBytes = TargetBytes) =>
        new CheckpointWriter(engine).Capture(targetBytes);

    /// <summary>Joins small parts, so that thousands of LPs do not make thousands of writes.</summary>
    public static IEnumerable<CheckpointPart> Coalesce(IEnumerable<CheckpointPart> parts)
    {
        List<CheckpointPart> small = [];
        int bytes = 0;
        foreach (CheckpointPart part in parts)
        {
            if (part.Bytes.Length >= TargetBytes / 2)
            {
                yield return part;
                continue;
            }

            small.Add(part);
            bytes += part.Bytes.Length;
            if (bytes >= TargetBytes)
            {
                yield return Join(small, bytes);
                small = [];
                bytes = 0;
            }
        }

        if (small.Count > 0)
        {
            yield return Join(small, bytes);
        }
    }

    /// <inheritdoc cref="CheckpointReader.Restore(ReadOnlySpan{byte})"/>
    public int Restore(LpEngine engine) => new CheckpointReader(engine).Restore(Bytes);

    private static CheckpointPart Join(List<CheckpointPart> parts, int bytes)
    {
        var writer = new ByteWriter(bytes);
        foreach (CheckpointPart part in parts)
        {
            writer.WriteRaw(part.Bytes);
        }

        return new CheckpointPart(parts.Min(part => part.First), parts.Max(part => part.Last), writer.ToArray());
    }
}
