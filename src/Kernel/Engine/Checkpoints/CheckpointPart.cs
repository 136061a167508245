using Warpline.Execution;

namespace Warpline.Checkpoints;

/// <summary>
/// A piece of a checkpoint: some components from <paramref name="First"/> to <paramref name="Last"/>, each with its
/// statistics, its state and the events pending for it. Nothing in it depends on LPs, nodes or the protocol.
/// </summary>
/// <remarks>
/// In format 2 the bytes are a row of sections, so parts can be joined end to end. A section has <see cref="Format2"/>,
/// a block for each of some components, their ids, and the table of the types that they hold. In format 1 the bytes
/// are a row of ids, each with its block.
/// </remarks>
internal sealed record CheckpointPart(int First, int Last, byte[] Bytes)
{
    /// <summary>Begins a section. It is no component's id, so a reader can tell the formats apart.</summary>
    public const int Format2 = -2;

    /// <summary>Copies a quiescent LP into memory, with a part for each section.</summary>
    /// <exception cref="Types.UnsaveableException">
    /// A component or a message holds something that cannot be stored.
    /// </exception>
    public static List<CheckpointPart> Capture(LpEngine engine, int sectionBytes = CheckpointWriter.SectionBytes)
    {
        List<CheckpointPart> parts = [];
        new CheckpointWriter(engine, (first, last, bytes) =>
            parts.Add(new CheckpointPart(first, last, bytes.ToArray()))
        ).Write(sectionBytes);
        return parts;
    }

    /// <inheritdoc cref="CheckpointReader.Restore(ReadOnlySpan{byte})"/>
    public int Restore(LpEngine engine) => new CheckpointReader(engine).Restore(Bytes);
}
