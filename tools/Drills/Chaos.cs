using System.Text.Json.Nodes;
using Warpline.Drills.Rig;

namespace Warpline.Drills;

/// <summary>
/// Kills, freezes, joins and leaves, picked by a seed, against one run. A third of them are followed by the next before
/// the cluster has recovered. When the faults stop, the run must reach the sequential run's answer.
/// </summary>
internal sealed class Chaos(Fleet fleet, int seed, Action<string> say)
{
    private const int MostNodes = 4;
    private const int LongestHurryMilliseconds = 6000;
    private const int FreezeMilliseconds = 10_000;

    private readonly Random random = new(seed);
    private readonly Endurance run = new(fleet, "chaos");
    private readonly List<Node> leavers = [];

    private enum Fault
    {
        Kill,
        Freeze,
        Join,
        Leave,
    }

    public async Task<JsonNode> RunAsync(int faults)
    {
        await fleet.GrowAsync(3);
        await run.StartAsync(Endurance.Paced);
        for (int number = 1; number <= faults; number++)
        {
            Node[] working = fleet.Working;
            Fault fault = PickFault(working.Length);
            Node victim = working[random.Next(working.Length)];
            bool hurried = random.Next(3) == 0;
            int milliseconds = random.Next(LongestHurryMilliseconds);
            string whom = fault == Fault.Join ? "" : $" {victim.Name}";
            string then = hurried ? $", and on after {milliseconds} ms" : "";
            say($"{number}. {fault}{whom}{then}");
            await StrikeAsync(fault, victim, hurried ? milliseconds : null);
        }

        await fleet.AdvancesAsync(run.Name);
        foreach (Node leaver in leavers)
        {
            await leaver.Process.ExitAsync(0);
        }

        return await run.FinishAsync();
    }

    /// <summary>The fewer nodes are working, the likelier a join.</summary>
    private Fault PickFault(int working)
    {
        if (working == 1 || (working < MostNodes && random.Next(working) == 0))
        {
            return Fault.Join;
        }

        Fault[] losses = [Fault.Kill, Fault.Freeze, Fault.Leave];
        return losses[random.Next(losses.Length)];
    }

    /// <summary>
    /// Causes a fault, and waits for <paramref name="hurry"/> milliseconds, or else until the run advances.
    /// </summary>
    private async Task StrikeAsync(Fault fault, Node victim, int? hurry)
    {
        if (fault == Fault.Join)
        {
            await fleet.LaunchAsync();
        }
        else
        {
            Fleet.Send(
                victim,
                fault switch
                {
                    Fault.Kill => UnixSignal.Kill,
                    Fault.Freeze => UnixSignal.Stop,
                    _ => UnixSignal.Terminate,
                }
            );
        }

        if (fault == Fault.Leave)
        {
            leavers.Add(victim);
        }

        // A node that freezes with SQLite's write lock blocks all the others, so a freeze ends by the clock and never
        // waits for the run to advance.
        if (fault == Fault.Freeze)
        {
            await Task.Delay(hurry ?? FreezeMilliseconds);
            Fleet.Send(victim, UnixSignal.Continue);
        }
        else
        {
            await Task.Delay(hurry ?? 0);
        }

        if (hurry is not null)
        {
            return;
        }

        RunState state = await fleet.AdvancesAsync(run.Name);
        say(
            $"   epoch {state.Epoch}, GVT {state.Gvt:F0}, on {string.Join(", ", state.Nodes.Select(node => node.Name))}"
        );
    }
}
