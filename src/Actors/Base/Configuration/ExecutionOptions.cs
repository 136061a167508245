namespace Warpline;

/// <summary>How a run is carried out. Nothing here can change its result.</summary>
public sealed record ExecutionOptions
{
    /// <summary>How LPs keep in step. By default the engine chooses.</summary>
    public Protocol Protocol { get; init; } = Protocol.Auto;

    /// <summary>
    /// How many LPs there are in all. The default is one for each core, or fewer if <see cref="Protocol.Auto"/> finds
    /// that faster.
    /// </summary>
    public int? Lps { get; init; }

    /// <summary>Gives every component an LP of its own, instead of <see cref="Lps"/>.</summary>
    public bool LpPerComponent { get; init; }

    /// <summary>
    /// Holds the run to this many units of simulated time in a second. By default it goes as fast as it can.
    /// </summary>
    public double? Pace
    {
        get;
        init
        {
            if (value is { } pace && !(pace > 0 && double.IsFinite(pace)))
            {
                throw new ModelException(
                    FormattableString.Invariant(
                        $"The pace is simulated time per second, so it must be a number above 0, not {pace}."
                    )
                );
            }

            field = value;
        }
    }

    /// <summary>
    /// Gets the lines of <see cref="SimLog"/> as they commit. If <see cref="RunOptions.Log"/> is not set, the run keeps
    /// the levels that this has on.
    /// </summary>
    [System.Text.Json.Serialization.JsonIgnore]
    public Microsoft.Extensions.Logging.ILogger? Logger { get; init; }

    /// <summary>The protocol's settings, as for <c>--tune</c>.</summary>
    public IReadOnlyDictionary<string, string> Tune { get; init; } = new Dictionary<string, string>();
}
