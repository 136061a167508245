using Warpline.Library;

namespace Warpline.Models;

/// <summary>
/// An open, closed or mixed network of first-come, first-served stations, described by parameters alone.
/// </summary>
[Model("queueing", "An open or closed network of FCFS stations, from a scenario")]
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

        Arrivals[] inflows = [.. stations.Values.Select(station => station.Arrivals).OfType<Arrivals>()];
        bool populated = stations.Values.Any(station => station.Initial > 0);
        if (inflows.Length == 0 && !populated)
        {
            throw Error(["stations"], "No job ever enters the network. Give a station 'arrivals', or 'initial' jobs.");
        }

        Dictionary<string, IComponentRef<Node>> nodes = new(StringComparer.OrdinalIgnoreCase);
        foreach ((string name, StationSettings station) in stations)
        {
            Arrivals? arrivals = station.Arrivals?.AlignedWith(inflows);
            nodes[name] = model.Add(name, () =>
                new Node(station, arrivals, [.. station.Routes.Select(route => route.Share)])
            );
        }

        string exitName = "network";
        while (stations.ContainsKey(exitName))
        {
            exitName += "-all";
        }

        IComponentRef<Sink>? exit = stations.Values.Any(station => station.Exits)
            ? model.Add(exitName, () => new Sink())
            : null;
        foreach ((string name, StationSettings station) in stations)
        {
            foreach ((string? next, _) in station.Routes)
            {
                model.Connect(
                    nodes[name].Onward,
                    next is null ? exit!.In : nodes[next].In,
                    lookahead: station.Service!.Minimum
                );
            }
        }

        if (CannotLeave(stations, station => station.Service!.Mean > 0 || station.Exits) is [var stuck, ..])
        {
            throw Error(
                ["stations", stuck, "service"],
                $"Jobs at {stuck.Quoted()} would go round for ever with no time passing. "
                    + "Give a station on their way a service time above 0."
            );
        }

        bool drains =
            inflows.All(arrivals => arrivals.IsRecorded) && CannotLeave(stations, station => station.Exits).Length == 0;
        if (!drains)
        {
            model.Until = 10_000;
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
        if (station.Service is null)
        {
            throw Wrong(["service"], "needs a 'service', such as \"exponential(mean=1)\".");
        }

        if (station.Capacity < station.Servers)
        {
            throw Wrong(
                ["capacity"],
                $"has {station.Servers} servers and a capacity of {station.Capacity}. "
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

        if (station.Routing.Keys.FirstOrDefault(next => !stations.ContainsKey(next)) is { } unknown)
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

    /// <summary>One station of the network.</summary>
    public sealed class StationSettings
    {
        /// <summary>The jobs that come from outside.</summary>
        [Parameter("jobs from outside: the gaps between them, or a trace")]
        public Arrivals? Arrivals { get; init; }

        /// <summary>The time that a job takes. Every station needs one.</summary>
        [Parameter("the time that a job takes", Min = 0)]
        public Distribution? Service { get; init; }

        /// <summary>How many jobs are served at once; null for no limit.</summary>
        [Parameter("jobs served at once", Min = 1)]
        public int? Servers { get; init; } = 1;

        /// <summary>How many jobs may be there, those in service included; null for no limit.</summary>
        [Parameter("most jobs there, those in service included", Min = 1)]
        public int? Capacity { get; init; }

        /// <summary>How many jobs arrive at time 0.</summary>
        [Parameter("jobs there at time 0", Min = 0, Max = 1_000_000)]
        public int Initial { get; init; }

        /// <summary>The share of the served jobs that goes to each station. What is left over exits.</summary>
        [Parameter("share of served jobs that goes to each station; the rest exits", Min = 0, Max = 1)]
        public IReadOnlyDictionary<string, double> Routing { get; init; } = new Dictionary<string, double>();

        internal bool Exits => Routing.Values.Sum() < 1 - Rounding;

        /// <summary>Where served jobs go; null is the exit.</summary>
        internal IEnumerable<(string? Next, double Share)> Routes
        {
            get
            {
                foreach (
                    (string next, double share) in Routing.OrderBy(route => route.Key, StringComparer.OrdinalIgnoreCase)
                )
                {
                    if (share > 0)
                    {
                        yield return (next, share);
                    }
                }

                if (Exits)
                {
                    yield return (null, 1 - Routing.Values.Sum());
                }
            }
        }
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
