namespace Warpline.Storage;

/// <summary>Names one epoch of one run.</summary>
internal readonly record struct EpochId(string Run, int Number)
{
    public override string ToString() => $"{Run}-{Number}";
}
