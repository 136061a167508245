using Warpline.Library;
using static Warpline.Models.Queueing;

namespace Warpline.Models;

/// <summary>A service centre that draws from each job's own streams, and routes the jobs that it has served.</summary>
/// <param name="settings">The station.</param>
/// <param name="classes">The network's classes.</param>
/// <param name="blockers">For each route, whether its station blocks when it is full.</param>
/// <param name="followsShiftsUntil">After this time an empty station has no events, so that a run can end.</param>
internal sealed partial class DetailedStation(
    StationSettings settings,
    JobClasses classes,
    [Constant] bool[] blockers,
    double followsShiftsUntil
)
    : ServiceCentre<Customer>(
        Distribution.Constant(0),
        settings.Shifts ?? settings.Servers ?? int.MaxValue,
        settings.Capacity ?? int.MaxValue,
        PriorityIn(classes.Priorities),
        settings.Preempt
    )
{
    [Constant]
    private readonly Distribution?[] services = classes.Each(settings.Service, settings.ServiceByClass);

    [Constant]
    private readonly Distribution?[] patiences = classes.Each(settings.Patience, settings.PatienceByClass);

    /// <summary>For each route, its element of <see cref="Offers"/> or of <see cref="Onward"/>.</summary>
    [Constant]
    private readonly int[] elements =
    [
        .. blockers.Select((blocks, way) => blockers.Take(way).Count(other => other == blocks)),
    ];

    /// <summary>Null where jobs go to the shortest queue.</summary>
    private readonly Distribution? ways = settings.Shortest is null
        ? Distribution.Discrete(
            settings.Routes.Select((_, way) => (double)way),
            settings.Routes.Select(route => route.Share)
        )
        : null;
    private readonly bool hasClasses = classes.Names.Length > 0;
    private readonly Map<int, int> loads = new();

    protected override bool FollowsShiftsWhenIdle => Now < followsShiftsUntil;

    [Outport(Optional = true)]
    private partial OutportArray<Customer> Onward { get; }

    [Outport(Optional = true)]
    private partial OutportArray<Offered<Customer>> Offers { get; }

    protected override double ServiceTime(Customer item)
    {
        RandomStream stream = item.ServiceStream;
        return item.Duration >= 0 ? item.Duration : services[item.Class]!.Sample(ref stream);
    }

    protected override double PatienceOf(Customer item)
    {
        RandomStream stream = item.PatienceStream;
        return patiences[item.Class]?.Sample(ref stream) ?? double.PositiveInfinity;
    }

    protected override int CategoryOf(Customer item) => hasClasses ? item.Class : -1;

    protected override bool Forward(Customer item, ulong ticket)
    {
        RandomStream stream = item.RouteStream;
        int way = ways is null
            ? ShortestQueue.Choose(loads, blockers.Length, ref stream)
            : (int)ways.Sample(ref stream);
        if (blockers[way])
        {
            Offers[elements[way]].Send(new Offered<Customer>(item.AtNextStation, ticket));
        }
        else
        {
            Onward[elements[way]].Send(item.AtNextStation);
        }

        return blockers[way];
    }

    private static Func<Customer, double> PriorityIn(double[] priorities) => job => priorities[job.Class];

    [Inport]
    private void LoadAhead(int way, int population) => loads[way] = population;
}
