using Warpline.Federating;
using Warpline.Plans;
using Warpline.Runs;

namespace Warpline;

/// <summary>Runs a model in this process, with no port opened and no file written.</summary>
public static class Simulation
{
    /// <inheritdoc cref="RunAsync(Model, RunOptions?, ExecutionOptions?, CancellationToken)"/>
    public static RunResult Run(Model model, RunOptions? options = null, ExecutionOptions? execution = null) =>
        Task.Run(() => RunAsync(model, options, execution)).GetAwaiter().GetResult();

    /// <summary>Runs a model to its end. By default the engine chooses the protocol and the cores.</summary>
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
        Exchange? federates,
        CancellationToken cancellation
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        var plan = new ModelPlan(model, options ?? new RunOptions());
        await using var host = new EmbeddedHost();
        var record = new RunRecord(plan.Model.Name) { Exchange = federates };
        var order = new RunOrder(plan, execution ?? new ExecutionOptions());
        RunOutcome outcome = await host.RunAsync(order, record, cancellation);
        if (outcome.Failure is { } failure)
        {
            throw new SimulationException(failure);
        }

        RunResult result = outcome.Result ?? throw new ModelException(outcome.Error!);
        result.Outputs = await record.Output.ReadAllAsync();
        return result;
    }
}
