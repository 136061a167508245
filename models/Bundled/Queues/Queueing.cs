using Warpline.Library;

namespace Warpline.Models;

/// <summary>
/// An open, closed or mixed network of stations, described by parameters alone.
/// </summary>
[Model("queueing", "A network of queues, with classes, priorities, shifts and blocking, from a scenario")]
public sealed partial class Queueing : Model
{
    /// <summary>
    /// Shares that were written to add up to 1 may miss it by this much, as three times 0.333333 does.
    /// </summary>
    private const double Rounding = 1e-5;

    private static readonly Dictionary<string, StationSettings> Example = new()
    {
        ["doctor"] = new()
        {
            Service = Distribution.Parse("gamma(mean=5, sd=2)"),
            Servers = 2,
            Capacity = 10,
        },
        ["triage"] = new()
        {
            Arrivals = Distribution.Exponential(2),
            Service = Distribution.Lognormal(1.5, 0.5),
            Routing = new Dictionary<string, double> { ["doctor"] = 0.7 },
        },
    };

    /// <summary>The stations, by name. With none, the model is a small clinic.</summary>
    [Parameter("the stations; with none, a small clinic")]
    public IReadOnlyDictionary<string, StationSettings>? Stations { get; init; }

    /// <summary>The classes of jobs, by name.</summary>
    [Parameter("the classes of jobs")]
    public IReadOnlyDictionary<string, ClassSettings>? Classes { get; init; }

    /// <summary>
    /// Whether a job's arrival, service times and route are the same whatever the other settings are.
    /// </summary>
    [Parameter("gives each job the same random numbers whatever the other settings are")]
    public bool CommonRandomNumbers { get; init; }

    /// <summary>The run stops when so many jobs have left the network, served or not; null for never.</summary>
    [Parameter("the run stops when so many jobs have left the network", Min = 1)]
    public long? StopAfter { get; init; }

    /// <inheritdoc/>
    public override void Build(ModelBuilder model)
    {
        var stations = new SortedDictionary<string, StationSettings>(
            (Stations ?? Example).ToDictionary(),
            StringComparer.OrdinalIgnoreCase
        );
        foreach ((string name, StationSettings station) in stations)
        {
            Check(name, station, stations);
        }

        Arrivals[] inflows =
        [
            .. stations.Values.SelectMany(station => station.Inflows, (_, inflow) => inflow.Arrivals),
        ];
        bool populated = stations.Values.Any(station => station.Initial > 0);
        if (inflows.Length == 0 && !populated)
        {
            throw Error(["stations"], "No job ever enters the network. Give a station 'arrivals', or 'initial' jobs.");
        }

        if (
            CannotLeave(stations, station =>
                station.Services.Any(time => time.Mean > 0) || station.Exits || !station.Services.Any()
            )
            is [var stuck, ..]
        )
        {
            throw Error(
                ["stations", stuck, "service"],
                $"Jobs at {stuck.Quoted()} would go round for ever with no time passing. "
                    + "Give a station on their way a service time above 0."
            );
        }

        string exitName = "network";
        while (stations.ContainsKey(exitName))
        {
            exitName += "-all";
        }

        bool canEmpty = CannotLeave(stations, station => station.Exits).Length == 0;
        bool drains = canEmpty && inflows.All(arrivals => arrivals.IsRecorded);
        if (!CommonRandomNumbers && Classes is null && stations.Values.All(station => station.IsPlain))
        {
            AddPlainNetwork(model, stations, inflows, exitName);
        }
        else
        {
            var classes = new JobClasses(Classes, stations, (key, fault) => Error(key, fault));
            new DetailedNetwork(model, stations, classes, inflows, drains).Add(exitName, StopAfter);
        }

        // Stations that block each other may never let enough jobs leave, so they keep the end time.
        bool surelyStops =
            StopAfter is not null && canEmpty && stations.Values.All(station => station.WhenFull == FullRule.Drop);
        if (!drains && !surelyStops)
        {
            model.Until = StopAfter is null ? 10_000 : Math.Max(10_000, 100 * StopAfter.Value * LongestMean(stations));
        }
    }

    private static double LongestMean(SortedDictionary<string, StationSettings> stations) =>
        stations
            .Values.SelectMany(station => station.Services)
            .Select(time => time.Mean)
            .Where(double.IsFinite)
            .DefaultIfEmpty(1)
            .Max();

    private void AddPlainNetwork(
        ModelBuilder model,
        SortedDictionary<string, StationSettings> stations,
        Arrivals[] inflows,
        string exitName
    )
    {
        Dictionary<string, IComponentRef<Node>> nodes = new(StringComparer.OrdinalIgnoreCase);
        foreach ((string name, StationSettings station) in stations)
        {
            Arrivals? arrivals = station.Arrivals?.AlignedWith(inflows);
            nodes[name] = model.Add(name, () =>
                new Node(station, arrivals, [.. station.Routes.Select(route => route.Share)])
            );
        }

        InportRef<Job>? exit = null;
        if (StopAfter is { } limit)
        {
            var counting = model.Add(exitName, () => new NetworkExit<Job>(limit, job => (job.Created, -1)));
            exit = counting.In;
            foreach (IComponentRef<Node> node in nodes.Values)
            {
                model.Connect(node.Overflow, counting.Lost);
            }
        }
        else if (stations.Values.Any(station => station.Exits))
        {
            exit = model.Add(exitName, () => new Sink()).In;
        }

        foreach ((string name, StationSettings station) in stations)
        {
            foreach ((string? next, _) in station.Routes)
            {
                model.Connect(
                    nodes[name].Onward,
                    next is null ? (InportRef<Job>)exit! : nodes[next].In,
                    lookahead: station.Service!.Minimum
                );
            }
        }
    }

    /// <summary>The stations from which no route leads to one of the goals.</summary>
    private static string[] CannotLeave(
        SortedDictionary<string, StationSettings> stations,
        Func<StationSettings, bool> goal
    )
    {
        ILookup<string?, string> feeders = stations
            .SelectMany(at => at.Value.Routes, (at, route) => (route.Next, From: at.Key))
            .ToLookup(link => link.Next, link => link.From, StringComparer.OrdinalIgnoreCase);
        HashSet<string> reached = [];
        Stack<string> open = new(stations.Where(at => goal(at.Value)).Select(at => at.Key));
        while (open.TryPop(out string? name))
        {
            if (reached.Add(name))
            {
                foreach (string feeder in feeders[name])
                {
                    open.Push(feeder);
                }
            }
        }

        return [.. stations.Keys.Except(reached)];
    }

    private void Check(string name, StationSettings station, SortedDictionary<string, StationSettings> stations)
    {
        if (!station.Services.Any() && !station.Inflows.Any(inflow => inflow.Arrivals.HasDurations))
        {
            string orOwn = station.Arrivals?.IsRecorded == true ? " Or add duration=COLUMN to its trace." : "";
            throw Wrong(["service"], $"needs a 'service', such as \"exponential(mean=1)\".{orOwn}");
        }

        if (station.RoutingRule is not null && station.Shortest is null)
        {
            throw Wrong(
                ["routing"],
                $"has the routing {station.RoutingRule.Quoted()}. Write shortest(NAME, NAME), or a share for "
                    + "each station."
            );
        }

        int? servers = station.Shifts?.Most ?? station.Servers;
        if (station.Capacity < servers)
        {
            throw Wrong(
                ["capacity"],
                $"has {servers} servers and a capacity of {station.Capacity}. "
                    + "The capacity counts the jobs in service too, so raise it."
            );
        }

        if (station.Initial > station.Capacity)
        {
            throw Wrong(
                ["initial"],
                $"has {station.Initial} initial jobs and a capacity of {station.Capacity}. Raise the capacity."
            );
        }

        if (
            station.Routing.Keys.Concat(station.Shortest ?? []).FirstOrDefault(next => !stations.ContainsKey(next)) is
            { } unknown
        )
        {
            throw Wrong(
                ["routing", unknown],
                $"routes to {unknown.Quoted()}, which is no station. {Suggest(unknown, stations.Keys)}"
            );
        }

        double sum = station.Routing.Values.Sum();
        if (sum > 1 + Rounding)
        {
            throw Wrong(
                ["routing"],
                FormattableString.Invariant(
                    $"has routing shares that add up to {sum:G6}. They may add up to at most 1."
                )
            );
        }

        ModelException Wrong(string[] key, string fault) =>
            Error(["stations", name, .. key], $"The station {name.Quoted()} {fault}");
    }

    /// <summary>
    /// A station that makes its own arrivals and routes its own departures, so each link has the service's lookahead.
    /// </summary>
    internal sealed partial class Node(StationSettings settings, Arrivals? arrivals, double[] shares)
        : Station<Job>(settings.Service!, settings.Servers ?? int.MaxValue, settings.Capacity ?? int.MaxValue)
    {
        private readonly Distribution way = Distribution.Discrete(shares.Select((_, index) => (double)index), shares);
        private readonly int initial = settings.Initial;
        private long entered;

        [Outport]
        private partial OutportArray<Job> Onward { get; }

        protected override void Start()
        {
            for (int i = 0; i < initial; i++)
            {
                In(new Job(0));
            }

            ScheduleArrival();
        }

        protected override void Forward(Job item, double delay) =>
            Onward[(int)way.Sample(ref Random)].Send(item, delay);

        [Timer]
        private void Enter()
        {
            entered++;
            In(new Job(Now));
            ScheduleArrival();
        }

        private void ScheduleArrival()
        {
            double next = arrivals?.Next(entered, Now, ref Random) ?? double.PositiveInfinity;
            if (next < double.PositiveInfinity)
            {
                EnterTimer.SetAt(next);
            }
        }
    }
}
