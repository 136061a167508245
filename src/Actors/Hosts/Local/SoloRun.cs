using Warpline.Federating;
using Warpline.Plans;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// A sequential run on a thread of its own, with no actors, checkpoints or output files: the cheapest way to its
/// statistics.
/// </summary>
internal static class SoloRun
{
    /// <summary>Starts one.</summary>
    /// <param name="plan">Builds the model.</param>
    /// <param name="tuning">Its memory budget is the whole process's.</param>
    /// <param name="peers">How many such runs share the process.</param>
    /// <param name="from">A checkpoint to go on from, or null.</param>
    /// <param name="cancellation">Abandons the run, also if one of its handlers does not return.</param>
    public static Task<RunOutcome> StartAsync(
        Func<ModelPlan> plan,
        Tuning tuning,
        int peers,
        Statistics.LoadedCheckpoint? from,
        CancellationToken cancellation
    ) =>
        Task
            .Factory.StartNew(
                () => Run(plan, tuning with { Memory = tuning.Memory / peers }, from, cancellation),
                cancellation,
                TaskCreationOptions.LongRunning,
                TaskScheduler.Default
            )
            .WaitAsync(cancellation);

    private static RunOutcome Run(
        Func<ModelPlan> plan,
        Tuning tuning,
        Statistics.LoadedCheckpoint? from,
        CancellationToken cancellation
    )
    {
        try
        {
            ModelPlan built = plan();
            if (TimeManager.MembersOf(built).Any())
            {
                throw TimeManager.CannotJoin();
            }

            return new RunOutcome(RunStatus.Finished)
            {
                Result = SequentialRun.Run(built, tuning, keepOutput: false, from, cancellation),
            };
        }
        catch (SimulationException error)
        {
            return new RunOutcome(RunStatus.Failed) { Failure = error.Failure };
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            return new RunOutcome(RunStatus.Failed)
            {
                Error = error is ModelException ? error.Message : $"{error.GetType().Name}: {error.Message}",
            };
        }
    }
}
