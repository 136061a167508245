namespace Warpline;

/// <summary>What is simulated. With the model and its parameters, this fixes the result.</summary>
public sealed record RunOptions
{
    /// <summary>Events before this time run. The default is the model's own end, or until no event is left.</summary>
    public double? Until { get; init; }

    /// <summary>Statistics ignore what happens before this time.</summary>
    public double Warmup { get; init; }

    /// <summary>Every random number follows from this.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>Whether the result also has each component's own statistics.</summary>
    public bool PerComponent { get; init; }

    internal void Check()
    {
        if (!(Until > 0)) throw new ModelException(FormattableString.Invariant($"'until' must be above 0, not {Until}."));
        if (!(Warmup >= 0 && Warmup < Until))
            throw new ModelException(FormattableString.Invariant($"'warmup' must be at least 0 and below 'until' ({Until}), not {Warmup}."));
    }
}
