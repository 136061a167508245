using System.Diagnostics;
using Akka.Configuration;
using Warpline.LpActors;

namespace Warpline.Nodes;

/// <summary>
/// Looks for handlers that do not return among a node's LPs. A speculative one may be looping in a state that no
/// committed run has, so its epoch is given up. Any other is only named, since it may simply have much to do.
/// </summary>
internal sealed class Watchdog(LpHandle[] lps, Config config, long memoryBudget)
{
    private static readonly TimeSpan Period = TimeSpan.FromMilliseconds(100);

    private readonly TimeSpan speculativeLimit = config.Duration("speculative-handler-limit");
    private readonly TimeSpan namedAfter = config.Duration("name-handler-after");

    /// <summary>A sentence that names a handler which seems to hang, or null.</summary>
    public string? Hang { get; private set; }

    /// <summary>Watches until the epoch has ended, and then stops the handlers that still run.</summary>
    public async Task RunAsync(CancellationToken ended)
    {
        while (!ended.IsCancellationRequested)
        {
            await Task.Delay(Period, CancellationToken.None);

            // Someone who steps through a handler is not to be interrupted.
            if (!Debugger.IsAttached)
            {
                Hang = LookAtAll();
            }
        }

        await Task.Delay(Period, CancellationToken.None);
        foreach (LpHandle lp in lps.Where(lp => lp.Watch.Look(Period) is not null))
        {
            lp.Watch.Abort();
        }
    }

    private string? LookAtAll()
    {
        string? first = null;
        foreach (LpHandle lp in lps)
        {
            string? hang = Look(lp);
            first ??= hang;
        }

        return first;
    }

    private string? Look(LpHandle lp)
    {
        if (lp.Watch.Look(Period) is not { } stuck || lp.Fault is not null)
        {
            return null;
        }

        bool takesMemory = stuck.Growth > memoryBudget && stuck.Growth > Environment.WorkingSet / 2;
        if (stuck.IsSpeculative && (stuck.Time >= speculativeLimit || takesMemory))
        {
            string what = takesMemory ? "took more memory than the budget" : "did not return";
            lp.Break(
                new SpeculationException(new Demotion(stuck.Group), $"The speculative event of {stuck.Place} {what}.")
            );
            lp.Watch.Abort();
            return null;
        }

        if (stuck.Time < namedAfter)
        {
            return null;
        }

        lp.Watch.ReplaceThread();
        return FormattableString.Invariant(
            $"The handler {stuck.Place} has run for over {namedAfter.TotalSeconds:G3} s."
        );
    }
}
