using System.Security.Cryptography;
using System.Text.Json.Serialization;

namespace Warpline.Bundles;

/// <summary>
/// A file stored with a run. For an input, <paramref name="Key"/> is the setting that named it; for code it is empty.
/// </summary>
internal sealed record StoredFile(string Key, string Name, string Hash);

/// <summary>The checkpoint that a fork begins from.</summary>
/// <param name="Run">The name of its run.</param>
/// <param name="Checkpoint">Its id.</param>
/// <param name="Inheritance">What the fork changes in it.</param>
/// <param name="BuildSeed">The seed with which the first of its ancestors was built.</param>
internal sealed record ForkSource(string Run, string Checkpoint, Checkpoints.Inheritance Inheritance, long BuildSeed);

/// <summary>A run as it is submitted and stored.</summary>
/// <param name="ModelType">The model's class, in the first assembly.</param>
/// <param name="Assemblies">The model's code.</param>
/// <param name="Settings">Its parameters.</param>
/// <param name="Inputs">The files that they name.</param>
/// <param name="Options">What is simulated.</param>
/// <param name="Execution">How.</param>
internal sealed record RunSpec(
    string ModelType,
    StoredFile[] Assemblies,
    Setting[] Settings,
    StoredFile[] Inputs,
    RunOptions Options,
    ExecutionOptions Execution
)
{
    /// <summary>The model's name, for lists.</summary>
    public string Model { get; init; } = "";

    /// <summary>Whether the run keeps a checkpoint at its end, so that it can be extended.</summary>
    public bool Extensible { get; init; }

    /// <summary>The time between checkpoints; null for the configured default, and infinite for none.</summary>
    public double? CheckpointSeconds { get; init; }

    /// <summary>
    /// Whether any one core of a cluster may run it, beside other runs, with no checkpoints or output files.
    /// </summary>
    public bool Solo { get; init; }

    /// <summary>
    /// The debugging symbols of the assemblies that have them, which give a failure its line numbers.
    /// </summary>
    public StoredFile[] Symbols { get; init; } = [];

    /// <summary>The file that the model's assembly was read from, unless it is a bundled one.</summary>
    public string? CodePath { get; init; }

    /// <summary>Null unless the run is a fork.</summary>
    public ForkSource? From { get; init; }

    [JsonIgnore]
    public IEnumerable<string> Hashes => Assemblies.Concat(Symbols).Concat(Inputs).Select(file => file.Hash).Distinct();
}

/// <summary>
/// A run with its code and input files: all that a node that joins later, or a resume next month, needs.
/// </summary>
internal sealed record Bundle(RunSpec Spec, IReadOnlyDictionary<string, byte[]> Blobs)
{
    public static string HashOf(ReadOnlySpan<byte> bytes) => Convert.ToHexStringLower(SHA256.HashData(bytes));
}
