using static Warpline.Models.Queueing;

namespace Warpline.Models;

/// <summary>The classes of a network's jobs, checked against all that its stations say of them.</summary>
internal sealed class JobClasses
{
    private static readonly StringComparer AnyCase = StringComparer.OrdinalIgnoreCase;

    private readonly SortedDictionary<string, StationSettings> stations;
    private readonly Func<string[], string, ModelException> error;

    /// <param name="declared">
    /// The scenario's classes. With none, they are those that arrive, all of one priority.
    /// </param>
    /// <param name="stations">The network.</param>
    /// <param name="error">Makes an error about a setting.</param>
    public JobClasses(
        IReadOnlyDictionary<string, ClassSettings>? declared,
        SortedDictionary<string, StationSettings> stations,
        Func<string[], string, ModelException> error
    )
    {
        this.stations = stations;
        this.error = error;
        IEnumerable<string> arriving = stations.Values.SelectMany(station => station.Inflows).SelectMany(Named);
        Names = [.. (declared?.Keys ?? arriving).Distinct(AnyCase).Order(AnyCase)];
        Priorities = Names.Length == 0 ? [0] : [.. Names.Select(name => declared?[name].Priority ?? 0)];
        foreach ((string name, StationSettings station) in stations)
        {
            CheckNames(name, station);
        }

        CheckServices();
    }

    /// <summary>In order. With none, all jobs are of one class, whose number is 0.</summary>
    public string[] Names { get; }

    public double[] Priorities { get; }

    /// <summary>The number of a class. A job with none is of the first.</summary>
    public int NumberOf(string? name) => name is null ? 0 : Array.BinarySearch(Names, name, AnyCase);

    /// <summary>A setting for each class, from one for all or from one by name.</summary>
    public Distribution?[] Each(Distribution? forAll, IReadOnlyDictionary<string, Distribution>? byClass)
    {
        Distribution?[] each = [.. Priorities.Select(_ => byClass is null ? forAll : null)];
        foreach ((string name, Distribution own) in byClass ?? new Dictionary<string, Distribution>())
        {
            each[NumberOf(name)] = own;
        }

        return each;
    }

    private static IEnumerable<string> Named((string? Class, Arrivals Arrivals) inflow) =>
        inflow.Class is null ? inflow.Arrivals.Classes : [inflow.Class];

    private void CheckNames(string name, StationSettings station)
    {
        (string Key, IEnumerable<string>? Classes)[] uses =
        [
            ("arrivals", station.Inflows.SelectMany(Named)),
            ("service", station.ServiceByClass?.Keys),
            ("patience", station.PatienceByClass?.Keys),
        ];
        foreach ((string key, IEnumerable<string>? used) in uses)
        {
            if (used?.FirstOrDefault(one => NumberOf(one) < 0) is { } unknown)
            {
                string mend =
                    Names.Length == 0
                        ? $"Write '{key}' as one text, such as \"exponential(mean=2)\", or add 'classes'."
                        : $"Add it to 'classes', or write one of: {string.Join(", ", Names.Take(20))}.";
                throw error(
                    ["stations", name, key, unknown],
                    $"The station {name.Quoted()} has '{key}' for {unknown.Quoted()}, which is no class. {mend}"
                );
            }
        }

        if (Names.Length > 1 && station.Inflows.Any(inflow => !Named(inflow).Any()))
        {
            throw error(
                ["stations", name, "arrivals"],
                $"The jobs that come to {name.Quoted()} need a class. Write arrivals {{ {Names[0]} = … }}, "
                    + "or add class=COLUMN to a trace."
            );
        }
    }

    /// <summary>Follows each class through the network, to find a station that has no service time for it.</summary>
    private void CheckServices()
    {
        Stack<(string Station, int Class)> open = [];
        foreach ((string name, StationSettings station) in stations)
        {
            if (station.Initial > 0)
            {
                open.Push((name, 0));
            }

            foreach (var inflow in station.Inflows)
            {
                // A job with a duration of its own needs no service time where it enters.
                IEnumerable<string> first = inflow.Arrivals.HasDurations ? NextOf(station) : [name];
                foreach (string at in first)
                {
                    Named(inflow).Select(NumberOf).DefaultIfEmpty().ToList().ForEach(number => open.Push((at, number)));
                }
            }
        }

        HashSet<(StationSettings, int)> seen = [];
        while (open.TryPop(out (string Station, int Class) visit))
        {
            StationSettings station = stations[visit.Station];
            if (!seen.Add((station, visit.Class)))
            {
                continue;
            }

            if (Each(station.Service, station.ServiceByClass)[visit.Class] is null)
            {
                string whose =
                    Names.Length == 0
                        ? "jobs with no duration of their own"
                        : $"the class {Names[visit.Class].Quoted()}";
                throw error(
                    ["stations", visit.Station, "service"],
                    $"The station {visit.Station.Quoted()} needs a 'service' for {whose}, which can come to it."
                );
            }

            NextOf(station).ToList().ForEach(next => open.Push((next, visit.Class)));
        }

        static IEnumerable<string> NextOf(StationSettings station) =>
            station.Routes.Select(route => route.Next).OfType<string>();
    }
}
