namespace Warpline.Graphs;

/// <summary>
/// What a large value added to a running <see cref="TreeDigest"/>, and how deep in the payload it was.
/// </summary>
internal sealed record TreeStep(ulong Before, ulong After, int Depth);

/// <summary>
/// What is known of a value: an object that is immutable, with all that it reaches, and has no cycle.
/// </summary>
internal sealed class ValueFacts
{
    /// <summary>
    /// A digest of its plain data and of its parts' digests. It does not depend on which parts are shared.
    /// </summary>
    public required ulong Digest { get; init; }

    /// <summary>
    /// How many objects it would have if none were shared. It stops at <see cref="long.MaxValue"/> / 2.
    /// </summary>
    public required long ObjectsAsTree { get; init; }

    /// <summary>Whether <see cref="TreeDigest"/> supports all of its parts.</summary>
    public required bool HasTreeDigest { get; init; }

    /// <summary>About how much memory it takes, without <see cref="LargeParts"/>.</summary>
    public required long OwnBytes { get; init; }

    /// <summary>The nearest of its parts that are large by themselves, and so have facts of their own.</summary>
    public required ValueFacts[] LargeParts { get; init; }

    public TreeStep? LastTreeStep { get; set; }
}
