using System.Text.Json.Nodes;
using Warpline.Drills.Rig;

namespace Warpline.Drills;

/// <summary>
/// Faults, picked by a seed, against one run. A third of them are followed by the next before the cluster has
/// recovered. Meanwhile the run switches protocol and nodes at points that the same seed picks. When the faults stop,
/// it must reach the sequential run's answer.
/// </summary>
internal sealed class Chaos(Fleet fleet, int seed, Action<string> say)
{
    private const int MostNodes = 4;
    private const int LongestSpellMilliseconds = 6000;

    /// <summary>One freeze or partition in this many lasts until the cluster has given the node up.</summary>
    private const int LastingOneIn = 6;

    private readonly Random random = new(seed);
    private readonly List<Node> leavers = [];
    private readonly Queue<Node> killed = [];

    private enum Fault
    {
        Kill,
        Freeze,
        Join,
        Leave,
        Partition,
        Outage,
    }

    public Endurance Run { get; init; } = new(fleet, "chaos");

    /// <summary>
    /// The store's server. With it, and with nodes on hosts of their own, there are partitions and outages.
    /// </summary>
    public Postgres? Server { get; init; }

    /// <summary>A node that is never killed or told to leave, so that its process sees every fault.</summary>
    public Node? Witness { get; init; }

    /// <summary>Called with a fault's number once the run has recovered from it.</summary>
    public Func<int, Task> Recovered { get; init; } = _ => Task.CompletedTask;

    public async Task<JsonNode> RunAsync(int faults)
    {
        await fleet.GrowAsync(3);
        await Run.StartAsync([.. Endurance.Paced, "--tune", $"switch-seed={seed}", "--tune", "nodes=auto"]);
        for (int number = 1; number <= faults; number++)
        {
            Fault fault = PickFault(fleet.Working.Length);
            bool isHurried = random.Next(3) == 0 && number < faults;
            int milliseconds = random.Next(LongestSpellMilliseconds);
            say($"{number}. {await StrikeAsync(fault, milliseconds)}");
            if (isHurried)
            {
                await Task.Delay(milliseconds / 3);
                continue;
            }

            RunState state = await fleet.AdvancesAsync(Run.Name);
            say(
                $"   epoch {state.Epoch}, GVT {state.Gvt:F0}, on "
                    + $"{string.Join(", ", state.Nodes.Select(node => node.Name))}"
            );
            await Recovered(number);
        }

        foreach (Node leaver in leavers)
        {
            await leaver.Process.ExitAsync(0);
        }

        JsonNode result = await Run.FinishAsync();
        JsonArray phases = result["execution"]!["phases"]!.AsArray();
        string[] protocols = [.. phases.Select(phase => (string)phase!["protocol"]!).Distinct()];
        say($"It ran under {string.Join(", ", protocols)}.");
        return protocols.Length > 1 ? result : throw new DrillException("The run never switched protocol.");
    }

    /// <summary>The fewer nodes are working, the likelier a join.</summary>
    private Fault PickFault(int working)
    {
        if (working == 1 || (working < MostNodes && random.Next(working) == 0))
        {
            return Fault.Join;
        }

        Fault[] faults = Server is null
            ? [Fault.Kill, Fault.Freeze, Fault.Leave]
            : [Fault.Kill, Fault.Kill, Fault.Freeze, Fault.Leave, Fault.Partition, Fault.Outage];
        return faults[random.Next(faults.Length)];
    }

    /// <summary>Causes a fault, ends it if it is one that ends, and says what it was.</summary>
    private async Task<string> StrikeAsync(Fault fault, int milliseconds)
    {
        Node[] candidates =
        [
            .. fleet.Working.Where(node => node != Witness || fault is not (Fault.Kill or Fault.Leave)),
        ];
        Node victim = candidates[random.Next(candidates.Length)];
        switch (fault)
        {
            case Fault.Join when killed.Count > 0 && random.Next(2) == 0:
                return $"Join of {(await fleet.RestartAsync(killed.Dequeue())).Name} again";
            case Fault.Join:
                return $"Join of {(await fleet.LaunchAsync()).Name}";
            case Fault.Kill:
                Fleet.Send(victim, UnixSignal.Kill);
                killed.Enqueue(victim);
                return $"Kill of {victim.Name}";
            case Fault.Leave:
                Fleet.Send(victim, UnixSignal.Terminate);
                leavers.Add(victim);
                return $"Leave of {victim.Name}";
            case Fault.Freeze:
                Fleet.Send(victim, UnixSignal.Stop);
                string frozen = await LastAsync(victim, milliseconds);
                Fleet.Send(victim, UnixSignal.Continue);
                return $"Freeze of {victim.Name} {frozen}";
            case Fault.Partition:
                return await PartitionAsync(victim, milliseconds);
            default:
                await Server!.StopAsync();
                await Task.Delay(milliseconds);
                await Server.StartAsync();
                return $"Outage of the store for {milliseconds} ms";
        }
    }

    private async Task<string> PartitionAsync(Node victim, int milliseconds)
    {
        bool losesStore = random.Next(2) == 0;
        victim.IsAway = true;
        IEnumerable<Host> others = fleet.Working.Select(node => node.Host!);
        await victim.Host!.CutOffAsync(losesStore ? others.Append(Server!.Host!) : others);
        string lasted = await LastAsync(victim, milliseconds);
        await victim.Host.ReconnectAsync();
        victim.IsAway = false;
        return $"Partition of {victim.Name} from the nodes{(losesStore ? " and the store" : "")} {lasted}";
    }

    /// <summary>Lets a node stay silent, and says for how long.</summary>
    private async Task<string> LastAsync(Node victim, int milliseconds)
    {
        // A node that freezes with SQLite's write lock blocks all the others, so there a freeze ends by the clock.
        if (Server is null || random.Next(LastingOneIn) != 0)
        {
            await Task.Delay(milliseconds);
            return $"for {milliseconds} ms";
        }

        RunState before = await fleet.UntilAsync(Run.Name, "its state", _ => true);
        await fleet.AdvancesAsync(
            Run.Name,
            before.Nodes.Any(node => node.Name == victim.Name) ? before.Epoch : 0,
            hosts => hosts.Length == 1 || !hosts.Contains(victim.Name)
        );
        return "until one side went on alone";
    }
}
