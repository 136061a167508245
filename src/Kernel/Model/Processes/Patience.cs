namespace Warpline.Processes;

/// <summary>
/// How long a process will wait: a number, or a distribution that is drawn from when the wait begins. The default, and
/// a null, mean for ever.
/// </summary>
public readonly struct Patience
{
    private readonly Distribution? distribution;
    private readonly double? time;

    private Patience(Distribution? distribution, double? time)
    {
        this.distribution = distribution;
        this.time = time;
    }

    /// <summary>A fixed time.</summary>
    public static implicit operator Patience(double? time) => new(null, time);

    /// <summary>A time that is drawn.</summary>
    public static implicit operator Patience(Distribution? distribution) => new(distribution, null);

    internal double Draw() => distribution?.Sample(ref Process.Random) ?? time ?? double.PositiveInfinity;
}
