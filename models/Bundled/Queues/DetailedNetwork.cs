using Warpline.Library;
using static Warpline.Models.Queueing;

namespace Warpline.Models;

/// <summary>Builds a queueing network that needs more than first-come, first-served stations.</summary>
/// <param name="model">The builder.</param>
/// <param name="stations">The checked stations.</param>
/// <param name="classes">The classes of jobs.</param>
/// <param name="inflows">All arrivals, whose traces share a clock.</param>
/// <param name="drains">Whether the run goes on until the network is empty.</param>
internal sealed class DetailedNetwork(
    ModelBuilder model,
    SortedDictionary<string, StationSettings> stations,
    JobClasses classes,
    Arrivals[] inflows,
    bool drains
)
{
    private readonly Dictionary<string, IComponentRef<DetailedStation>> nodes = new(StringComparer.OrdinalIgnoreCase);

    public void Add(string exitName, long? stopAfter)
    {
        double followsShiftsUntil = drains
            ? inflows.Select(arrivals => arrivals.AlignedWith(inflows).Last).DefaultIfEmpty().Max()
            : double.PositiveInfinity;
        foreach ((string name, StationSettings station) in stations)
        {
            bool[] blockers = [.. station.Routes.Select(route => Blocks(route.Next))];
            nodes[name] = model.Add(name, () => new DetailedStation(station, classes, blockers, followsShiftsUntil));
            model.Categorise(nodes[name], classes.Names, except: ["servers", "blocked"]);
        }

        bool hasClasses = classes.Names.Length > 0;
        var exit = model.Add(exitName, () =>
            new NetworkExit<Customer>(stopAfter ?? long.MaxValue, job => (job.Created, hasClasses ? job.Class : -1))
        );
        model.Categorise(exit, classes.Names);
        foreach ((string name, StationSettings station) in stations)
        {
            AddInflows(name, station);
            ConnectOnward(nodes[name], station, exit.In);
            if (stopAfter is not null)
            {
                model.Connect(nodes[name].Overflow, exit.Lost);
                model.Connect(nodes[name].GaveUp, exit.Lost);
            }
        }
    }

    private bool Blocks(string? name) => name is not null && stations[name].WhenFull == FullRule.Block;

    private void AddInflows(string name, StationSettings station)
    {
        if (station.Initial > 0)
        {
            Add($"{name}-initial", null, Arrivals.At(Enumerable.Repeat(0.0, station.Initial)));
        }

        foreach ((string? jobClass, Arrivals arrivals) in station.Inflows)
        {
            Add(
                jobClass is null ? $"{name}-arrivals" : $"{name}-{jobClass}-arrivals",
                jobClass,
                arrivals.AlignedWith(inflows)
            );
        }

        void Add(string inflowName, string? jobClass, Arrivals arrivals)
        {
            // The seed comes from the names alone, so it stays the same when other stations come or go.
            ulong seed = inflowName
                .ToLowerInvariant()
                .Aggregate((ulong)model.Seed, (sum, c) => new RandomStream(sum).NextBits() + c);
            while (stations.ContainsKey(inflowName))
            {
                inflowName += "-all";
            }

            var inflow = model.Add(inflowName, () => new Inflow(arrivals, jobClass, classes, seed));
            model.Connect(inflow.Out, nodes[name].In);
            model.KeepTogether(inflow, nodes[name]);
        }
    }

    private void ConnectOnward(IComponentRef<DetailedStation> node, StationSettings station, InportRef<Customer> exit)
    {
        foreach ((int way, (string? next, _)) in station.Routes.Index())
        {
            if (Blocks(next))
            {
                model.Connect(node.Offers, nodes[next!].Offer);
                model.Connect(nodes[next!].Taken, node.Release);
            }
            else
            {
                model.Connect(node.Onward, next is null ? exit : nodes[next].In);
            }

            if (station.Shortest is not null)
            {
                model.Connect(nodes[next!].Load, node.LoadAhead[way]);
            }
        }
    }
}
