using System.IO.Hashing;
using System.Text;
using System.Text.Json.Serialization;

namespace Warpline.Storage;

/// <summary>Names one epoch of one run.</summary>
internal readonly record struct EpochId(string Run, int Number)
{
    /// <summary>
    /// Counts the switches of protocol or placement within the epoch. Only nodes are told of those, and not the store.
    /// </summary>
    public int Phase { get; init; }

    /// <summary>
    /// What the protocols' messages carry for it. One coordinator serves every run, so a late report from one run must
    /// not pass for a report from the same epoch of the next.
    /// </summary>
    [JsonIgnore]
    public int Tag => unchecked((int)XxHash32.HashToUInt32(Encoding.UTF8.GetBytes(ToString())));

    public override string ToString() => Phase == 0 ? $"{Run}-{Number}" : $"{Run}-{Number}.{Phase}";
}
