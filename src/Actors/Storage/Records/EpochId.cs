using System.IO.Hashing;
using System.Text;
using System.Text.Json.Serialization;

namespace Warpline.Storage;

/// <summary>Names one epoch of one run.</summary>
internal readonly record struct EpochId(string Run, int Number)
{
    /// <summary>
    /// What the protocols' messages carry for it. One coordinator serves every run, so a late report from one run must
    /// not pass for a report from the same epoch of the next.
    /// </summary>
    [JsonIgnore]
    public int Tag => unchecked((int)XxHash32.HashToUInt32(Encoding.UTF8.GetBytes(Run)) + Number);

    public override string ToString() => $"{Run}-{Number}";
}
