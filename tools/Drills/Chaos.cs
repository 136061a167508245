using System.Text.Json.Nodes;
using Warpline.Drills.Rig;

namespace Warpline.Drills;

/// <summary>
/// Kills, freezes, joins and leaves, picked by a seed, against one run. A third of them strike before the cluster has
/// got over the last. Then comes calm, in which the run must reach the sequential run's answer.
/// </summary>
internal sealed class Chaos(Fleet fleet, int seed, Action<string> say)
{
    private const int MostNodes = 4;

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
            Fault fault =
                working.Length == 1 || (working.Length < MostNodes && random.Next(working.Length) == 0)
                    ? Fault.Join
                    : ((Fault[])[Fault.Kill, Fault.Freeze, Fault.Leave])[random.Next(3)];
            Node victim = working[random.Next(working.Length)];
            bool hurried = random.Next(3) == 0;
            int milliseconds = random.Next(6000);
            say(
                $"{number}. {fault}{(fault == Fault.Join ? "" : $" {victim.Name}")}{(hurried ? $", and on after {milliseconds} ms" : "")}"
            );
            await StrikeAsync(fault, victim, hurried ? milliseconds : null);
        }

        await fleet.AdvancesAsync(run.Name);
        foreach (Node leaver in leavers)
        {
            await leaver.Process.ExitAsync(0);
        }

        return await run.FinishAsync();
    }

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

        // A node that freezes with SQLite's write lock holds everyone up until it wakes, so no freeze waits on the
        // others.
        if (fault == Fault.Freeze)
        {
            await Task.Delay(hurry ?? 10_000);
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
