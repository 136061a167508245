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

    /// <summary>
    /// Whether a message that is sent with an interval may arrive later in it than its start, to let LPs run further
    /// apart.
    /// </summary>
    public bool ApproximateTime { get; init; }

    /// <summary>Whether the result also has each component's own statistics.</summary>
    public bool PerComponent { get; init; }

    /// <summary>The time between the samples of <see cref="RunResult.Series"/>. By default there are none.</summary>
    public double? SampleEvery { get; init; }

    /// <summary>
    /// The components whose committed events go to the output <c>trace.csv</c>: names of components or groups, with
    /// commas between them, in which <c>*</c> stands for any text and <c>?</c> for one character.
    /// </summary>
    public string? Trace { get; init; }

    /// <summary>The trace has no event before this time.</summary>
    public double TraceFrom { get; init; }

    /// <summary>The trace has only events before this time.</summary>
    public double? TraceUntil { get; init; }

    /// <summary>
    /// Event times are rounded to multiples of this, so that times such as 0.1 + 0.2 and 0.3 tie. By default they are
    /// not rounded.
    /// </summary>
    public double? Resolution { get; init; }

    /// <summary>
    /// Rules that end the run, with semicolons between them, such as <c>desk.served >= 1000</c>. The figure may be a
    /// <c>count</c> over the group, or the <c>max</c> or <c>min</c> of any member.
    /// </summary>
    public string? StopWhen { get; init; }

    /// <summary>The least level of the <see cref="SimLog"/> lines to keep. By default there is no log.</summary>
    public SimLogLevel? Log { get; init; }

    /// <summary>
    /// The components whose lines are kept, written as for <see cref="Trace"/>. By default it is all.
    /// </summary>
    public string? LogOnly { get; init; }

    /// <summary>Whether a run in this process keeps its components, for <see cref="RunResult.FinalState"/>.</summary>
    public bool KeepFinalState { get; init; }

    internal void Check()
    {
        if (Resolution is { } step && !(step > 0 && double.IsFinite(step)))
        {
            throw new ModelException(FormattableString.Invariant($"'resolution' must be above 0, not {step}."));
        }

        if (LogOnly is not null && Log is null)
        {
            throw new ModelException("'log-only' needs 'log'. Give the least level to keep: debug, info or warning.");
        }

        if (!(Until > 0))
        {
            throw new ModelException(FormattableString.Invariant($"'until' must be above 0, not {Until}."));
        }

        if (!(Warmup >= 0 && Warmup < Until))
        {
            throw new ModelException(
                FormattableString.Invariant($"'warmup' must be at least 0 and below 'until' ({Until}), not {Warmup}.")
            );
        }

        if (SampleEvery is { } every && !(every > 0 && every <= Until))
        {
            throw new ModelException(
                FormattableString.Invariant(
                    $"'sample-every' must be above 0 and at most 'until' ({Until}), not {every}."
                )
            );
        }

        if (Trace is null && (TraceFrom != 0 || TraceUntil is not null))
        {
            throw new ModelException(
                "'trace-from' and 'trace-until' need 'trace'. Name the components to trace, or give '*' for all."
            );
        }

        if (!(TraceFrom >= 0 && TraceFrom < (TraceUntil ?? double.PositiveInfinity)))
        {
            throw new ModelException(
                FormattableString.Invariant(
                    $"'trace-from' must be at least 0 and below 'trace-until', not {TraceFrom}."
                )
            );
        }
    }
}
