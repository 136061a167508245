using Warpline.Checkpoints;
using Warpline.Spooling;

namespace Warpline.Nodes;

/// <summary>
/// A node's copy of its state, between the moment when its LPs make it and the moment when the store has it. The LPs
/// wait for neither the store nor compression.
/// </summary>
internal sealed class CheckpointSpool(long memoryBytes) : IDisposable
{
    /// <summary>Sections are joined into parts of at most this size, unless one alone is larger.</summary>
    private const int PartBytes = 4 << 20;

    private readonly Lock gate = new();
    private readonly List<Section> sections = [];
    private readonly Spool spool = new(memoryBytes);

    /// <inheritdoc cref="SectionSink"/>
    /// <remarks>LPs call it at the same time.</remarks>
    public void Add(int first, int last, ReadOnlySpan<byte> bytes)
    {
        var section = new Section(first, last, spool.Add(bytes));
        lock (gate)
        {
            sections.Add(section);
        }
    }

    /// <summary>
    /// The parts in order of their components. Each one's bytes are valid until the next is asked for.
    /// </summary>
    public IEnumerable<(int First, int Last, ReadOnlyMemory<byte> Bytes)> Parts()
    {
        byte[] buffer = [];
        foreach (List<Section> part in Joined())
        {
            int length = part.Sum(section => section.Bytes.Length);
            if (buffer.Length < length)
            {
                buffer = GC.AllocateUninitializedArray<byte>(
                    length > PartBytes / 2 ? Math.Max(length, PartBytes) : length
                );
            }

            int at = 0;
            foreach (Section section in part)
            {
                spool.Read(section.Bytes, buffer.AsSpan(at));
                at += section.Bytes.Length;
            }

            yield return (part[0].First, part.Max(section => section.Last), buffer.AsMemory(0, length));
        }
    }

    public void Dispose() => spool.Dispose();

    /// <summary>A part spans no wide gap of ids, since every node with a component in that gap would read it.</summary>
    private IEnumerable<List<Section>> Joined()
    {
        List<Section> part = [];
        long bytes = 0;
        int last = 0;
        foreach (Section section in sections.OrderBy(section => section.First))
        {
            bool isApart = section.First - last > SectionWriter.WideGap;
            if (part.Count > 0 && (isApart || bytes + section.Bytes.Length > PartBytes))
            {
                yield return part;
                part = [];
                bytes = 0;
            }

            part.Add(section);
            bytes += section.Bytes.Length;
            last = Math.Max(last, section.Last);
        }

        if (part.Count > 0)
        {
            yield return part;
        }
    }

    private sealed record Section(int First, int Last, Spooled Bytes);
}
