using Warpline.Statistics;

namespace Warpline.Runs;

/// <summary>
/// What a run did before it had any actors. Its node has the components, and the first epoch goes on from there.
/// </summary>
/// <param name="Time">The simulated time of its cut.</param>
/// <param name="Totals">What it committed, apart from what the components hold.</param>
/// <param name="Rows">What took its output.</param>
/// <param name="Execution">How it ran.</param>
internal sealed record HeadStart(double Time, Totals Totals, OutputWriter Rows, ExecutionSummary Execution);
