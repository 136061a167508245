using Warpline.Library;

namespace Warpline.Models;

// What a scenario says of the stations and the classes.
public sealed partial class Queueing
{
    /// <summary>What becomes of a job that another station sends to a full one.</summary>
    public enum FullRule
    {
        /// <summary>It is lost.</summary>
        Drop,

        /// <summary>It keeps its server at the station before, until there is room.</summary>
        Block,
    }

    /// <summary>One class of jobs.</summary>
    public sealed class ClassSettings
    {
        /// <summary>Lower is served first.</summary>
        [Parameter("lower is served first")]
        public double Priority { get; init; }
    }

    /// <summary>One station of the network.</summary>
    public sealed class StationSettings
    {
        /// <summary>The jobs that come from outside.</summary>
        [Parameter("jobs from outside: the gaps between them, or a trace")]
        public Arrivals? Arrivals { get; init; }

        /// <summary>The jobs of each class that come from outside, in place of <see cref="Arrivals"/>.</summary>
        [Parameter("jobs from outside, by class", AlternativeTo = nameof(Arrivals))]
        public IReadOnlyDictionary<string, Arrivals>? ArrivalsByClass { get; init; }

        /// <summary>The time that a job takes, unless a trace gives the job its own.</summary>
        [Parameter("the time that a job takes", Min = 0)]
        public Distribution? Service { get; init; }

        /// <summary>The time that a job of each class takes, in place of <see cref="Service"/>.</summary>
        [Parameter("the time that a job takes, by class", Min = 0, AlternativeTo = nameof(Service))]
        public IReadOnlyDictionary<string, Distribution>? ServiceByClass { get; init; }

        /// <summary>How many jobs are served at once; null for no limit.</summary>
        [Parameter("jobs served at once", Min = 1)]
        public int? Servers { get; init; } = 1;

        /// <summary>The servers on duty at each time, in place of <see cref="Servers"/>.</summary>
        [Parameter("servers on duty", AlternativeTo = nameof(Servers))]
        public Shifts? Shifts { get; init; }

        /// <summary>How many jobs may be there, those in service included; null for no limit.</summary>
        [Parameter("most jobs there, those in service included", Min = 1)]
        public int? Capacity { get; init; }

        /// <summary>How many jobs arrive at time 0.</summary>
        [Parameter("jobs there at time 0", Min = 0, Max = 1_000_000)]
        public int Initial { get; init; }

        /// <summary>The share of the served jobs that goes to each station. What is left over exits.</summary>
        [Parameter("share of served jobs that goes to each station; the rest exits", Min = 0, Max = 1)]
        public IReadOnlyDictionary<string, double> Routing { get; init; } = new Dictionary<string, double>();

        /// <summary>A rule such as <c>shortest(till-1, till-2)</c>, in place of <see cref="Routing"/>.</summary>
        [Parameter("a rule for where served jobs go", AlternativeTo = nameof(Routing))]
        public string? RoutingRule { get; init; }

        /// <summary>Whether a job takes the server of a less urgent one.</summary>
        [Parameter("whether a job takes the server of a less urgent one")]
        public Preemption Preempt { get; init; }

        /// <summary>How long a job waits for its service to begin before it leaves; null for no limit.</summary>
        [Parameter("how long a job waits before it leaves", Min = 0)]
        public Distribution? Patience { get; init; }

        /// <summary>The patience of each class, in place of <see cref="Patience"/>. Others have no limit.</summary>
        [Parameter("how long a job waits before it leaves, by class", Min = 0, AlternativeTo = nameof(Patience))]
        public IReadOnlyDictionary<string, Distribution>? PatienceByClass { get; init; }

        /// <summary>What becomes of a job that another station sends when this one is full.</summary>
        [Parameter("what becomes of a job that another station sends when this one is full")]
        public FullRule WhenFull { get; init; }

        internal bool Exits => RoutingRule is null && Routing.Values.Sum() < 1 - Rounding;

        /// <summary>
        /// Whether a first-come, first-served station with a fixed number of servers can do all that it asks.
        /// </summary>
        internal bool IsPlain =>
            (ArrivalsByClass, ServiceByClass, PatienceByClass, Patience, Shifts, RoutingRule)
                is (null, null, null, null, null, null)
            && (Preempt, WhenFull) is (Preemption.None, FullRule.Drop)
            && (Arrivals is null || (!Arrivals.HasDurations && !Arrivals.Classes.Any()));

        /// <summary>Each stream of jobs from outside, with its class if the scenario gives one.</summary>
        internal IEnumerable<(string? Class, Arrivals Arrivals)> Inflows =>
            ArrivalsByClass
                ?.OrderBy(one => one.Key, StringComparer.OrdinalIgnoreCase)
                .Select(one => ((string?)one.Key, one.Value))
            ?? (Arrivals is null ? [] : [(null, Arrivals)]);

        internal IEnumerable<Distribution> Services => ServiceByClass?.Values ?? (Service is null ? [] : [Service]);

        /// <summary>The stations that <see cref="RoutingRule"/> names; null if it is no rule.</summary>
        internal string[]? Shortest =>
            RoutingRule?.Trim().Split('(', 2) is [var rule, [.. var names, ')']]
            && rule.TrimEnd().Equals("shortest", StringComparison.OrdinalIgnoreCase)
                ? [.. names.Split(',', StringSplitOptions.TrimEntries).Select(name => name.Trim('"', '\''))]
                : null;

        /// <summary>Where served jobs go; null is the exit.</summary>
        internal IEnumerable<(string? Next, double Share)> Routes
        {
            get
            {
                foreach (string next in Shortest ?? [])
                {
                    yield return (next, 1);
                }

                foreach (
                    (string next, double share) in Routing.OrderBy(route => route.Key, StringComparer.OrdinalIgnoreCase)
                )
                {
                    if (share > 0 && RoutingRule is null)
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
}
