using Warpline.Plans;
using Warpline.Runs;

namespace Warpline;

/// <summary>How a run is carried out. Nothing here can change its result.</summary>
public sealed record ExecutionOptions
{
    /// <summary>How LPs keep in step.</summary>
    public Protocol Protocol { get; init; } = Protocol.TimeWarp;

    /// <summary>How many LPs there are in all. The default is one for each core.</summary>
    public int? Lps { get; init; }

    /// <summary>Gives every component an LP of its own, instead of <see cref="Lps"/>.</summary>
    public bool LpPerComponent { get; init; }

    /// <summary>
    /// Holds the run to this many units of simulated time in a second. By default it goes as fast as it can.
    /// </summary>
    public double? Pace
    {
        get;
        init =>
            field =
                value is null || (value > 0 && double.IsFinite(value.Value))
                    ? value
                    : throw new ModelException(
                        FormattableString.Invariant(
                            $"The pace is simulated time per second, so it must be a number above 0, not {value}."
                        )
                    );
    }

    /// <summary>The protocol's settings, as for <c>--tune</c>.</summary>
    public IReadOnlyDictionary<string, string> Tune { get; init; } = new Dictionary<string, string>();
}

/// <summary>Runs a model in this process, with no port opened and no file written.</summary>
public static class Simulation
{
    /// <inheritdoc cref="RunAsync(Model, RunOptions?, ExecutionOptions?, CancellationToken)"/>
    public static RunResult Run(Model model, RunOptions? options = null, ExecutionOptions? execution = null) =>
        Task.Run(() => RunAsync(model, options, execution)).GetAwaiter().GetResult();

    /// <summary>Runs a model to its end. The default is Time Warp on every core.</summary>
    /// <exception cref="ModelException">The model or a setting is wrong.</exception>
    /// <exception cref="SimulationException">A committed event failed.</exception>
    public static Task<RunResult> RunAsync(
        Model model,
        RunOptions? options = null,
        ExecutionOptions? execution = null,
        CancellationToken cancellation = default
    ) => RunAsync(model, options, execution, null, cancellation);

    internal static async Task<RunResult> RunAsync(
        Model model,
        RunOptions? options,
        ExecutionOptions? execution,
        Federating.Exchange? federates,
        CancellationToken cancellation
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        var plan = new ModelPlan(model, options ?? new RunOptions());
        await using var host = new EmbeddedHost();
        var record = new RunRecord(plan.Model.Name) { Exchange = federates };
        RunOutcome outcome = await host.RunAsync(
            new RunOrder(plan, execution ?? new ExecutionOptions()),
            record,
            cancellation
        );
        if (outcome.Failure is { } failure)
        {
            throw new SimulationException(failure);
        }

        RunResult result = outcome.Result ?? throw new ModelException(outcome.Error!);
        result.Outputs = await record.Output.ReadAllAsync();
        return result;
    }
}
