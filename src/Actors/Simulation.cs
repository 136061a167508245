using Microsoft.Extensions.Logging;
using Warpline.Federating;
using Warpline.Plans;
using Warpline.Runs;

namespace Warpline;

/// <summary>Runs a model in this process, with no port opened and no file written.</summary>
public static partial class Simulation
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
        options ??= new RunOptions();
        ILogger? logger = execution?.Logger;
        SimLogLevel? least = Enum.GetValues<SimLogLevel>()
            .Cast<SimLogLevel?>()
            .FirstOrDefault(level => logger?.IsEnabled(LevelOf(level!.Value)) == true);
        var plan = new ModelPlan(model, options with { Log = options.Log ?? least });
        await using var host = new EmbeddedHost();
        var record = new RunRecord(plan.Model.Name) { Exchange = federates };
        if (logger is not null)
        {
            record.Output.Log.Listener = line =>
            {
                LogLevel level = LevelOf(line.Level);
                Write(logger, level, line.Time, line.Component, line.Text);
            };
        }

        var order = new RunOrder(plan, execution ?? new ExecutionOptions());
        RunOutcome outcome = await host.RunAsync(order, record, cancellation);
        if (outcome.Failure is { } failure)
        {
            throw new SimulationException(failure)
            {
                Statistics = outcome.Partial?.Statistics ?? new Dictionary<string, Summary>(),
                Outputs = await record.Output.ReadAllAsync(),
            };
        }

        RunResult result = outcome.Result ?? throw new ModelException(outcome.Error!);
        result.Outputs = await record.Output.ReadAllAsync();
        return result;
    }

    private static LogLevel LevelOf(SimLogLevel level) =>
        level switch
        {
            SimLogLevel.Debug => LogLevel.Debug,
            SimLogLevel.Info => LogLevel.Information,
            _ => LogLevel.Warning,
        };

    [LoggerMessage("{SimulatedTime} {Component}: {Text}")]
    private static partial void Write(
        ILogger logger,
        LogLevel level,
        double simulatedTime,
        string component,
        string text
    );
}
