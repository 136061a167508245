using System.ComponentModel;
using System.Reflection;
using System.Runtime.CompilerServices;
using Warpline.Components;
using Warpline.Statistics;

namespace Warpline.CompilerServices;

/// <summary>Collects what a component class declares, a base class's members first. For generated code only.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class Declarations
{
    private const BindingFlags Own =
        BindingFlags.DeclaredOnly | BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic;

    internal Declarations() { }

    internal List<PortInfo> Handlers { get; } = [];

    internal List<PortInfo> Outports { get; } = [];

    internal List<(string Name, StatisticKind Kind)> Statistics { get; } = [];

    internal List<OutputInfo> Outputs { get; } = [];

    internal HashSet<(Type Declaring, string Field)> Constants { get; } = [];

    /// <summary>The handlers that have a lookback procedure, and whether it is weak.</summary>
    internal Dictionary<int, bool> Lookbacks { get; } = [];

    /// <summary>The handlers whose lookback procedures take stragglers that tie in time.</summary>
    internal HashSet<int> TieTakers { get; } = [];

    internal bool HasStrongLookback { get; private set; }

    internal bool HasLookbackTimes { get; private set; }

    internal bool HasInports { get; private set; }

    /// <summary>Whether the class says when an event is within its lookback, and takes every late message.</summary>
    internal bool KeepsLookbackConstraint =>
        HasLookbackTimes
        && Handlers.TrueForAll(handler => handler.Role == PortRole.Timer || HasStrongProcedure(handler.Number));

    internal HashSet<int> Reverses { get; } = [];

    /// <summary>The fields in which the source generator keeps timers, by the numbers of their handlers.</summary>
    internal Dictionary<int, FieldInfo> TimerFields { get; } = [];

    /// <summary>The generated field with the scheduler of the class's processes; null if it has none.</summary>
    internal FieldInfo? SchedulerField { get; private set; }

    /// <summary>The number of the hidden timer that resumes them.</summary>
    internal int ProcessHandler { get; private set; }

    /// <summary>The fields with resources that record statistics, each with the number of its first.</summary>
    internal List<(FieldInfo Field, int FirstStatistic)> Facilities { get; } = [];

    internal List<Action<Component>> EndHooks { get; } = [];

    internal bool IsConservative { get; set; }

    internal bool Settles { get; private set; }

    internal Type Declaring { get; set; } = typeof(Component);

    /// <summary>Checks that the base class still has the members that this class was numbered after.</summary>
    public void Follows(int handlers, int outports, int statistics, int outputs)
    {
        if (
            (handlers, outports, statistics, outputs)
            != (Handlers.Count, Outports.Count, Statistics.Count, Outputs.Count)
        )
        {
            throw new ModelException(
                $"{Declaring.Name} was compiled against another version of its base class. Build it again."
            );
        }
    }

    /// <summary>An inport.</summary>
    public void Inport(string name, Type payload, bool array)
    {
        Handlers.Add(new PortInfo(name, Handlers.Count, payload, array, PortRole.Inport));
        HasInports = true;
    }

    /// <summary>A timer.</summary>
    public void Timer(string name, Type value, bool indexed)
    {
        if (Declaring.GetField($"__{name}Timer", Own) is { } state)
        {
            TimerFields[Handlers.Count] = state;
        }

        Handlers.Add(new PortInfo(name, Handlers.Count, value, indexed, PortRole.Timer));
    }

    /// <summary>The last inport or timer has a lookback procedure.</summary>
    public void Lookback(bool weak)
    {
        Lookbacks[Handlers.Count - 1] = weak;
        HasStrongLookback |= !weak;
    }

    /// <summary>That procedure takes stragglers that tie in time.</summary>
    public void TakesTies() => TieTakers.Add(Handlers.Count - 1);

    /// <summary>The last inport or timer says what virtual lookback time it leaves.</summary>
    public void LookbackTimeAfter() => HasLookbackTimes = true;

    /// <summary>The last inport or timer has a reverse handler.</summary>
    public void Reverse() => Reverses.Add(Handlers.Count - 1);

    /// <summary>The hidden handler that ends an instant.</summary>
    public void Settle(string name)
    {
        Timer(name, typeof(Signal), indexed: false);
        Settles = true;
    }

    /// <summary>A method that runs when the run has finished.</summary>
    public void AtEnd(Action<Component> hook) => EndHooks.Add(hook);

    /// <summary>The hidden handler that resumes processes.</summary>
    public void Processes()
    {
        SchedulerField = Declaring.GetField("__processes", Own);
        ProcessHandler = Handlers.Count;
        Handlers.Add(new PortInfo("process", Handlers.Count, typeof(int), IsArray: true, PortRole.Timer));
    }

    /// <summary>A resource, container or store that records statistics.</summary>
    public void Facility(string member, string? name)
    {
        FieldInfo field = Declaring.GetField(member, Own) ?? Declaring.GetField($"<{member}>k__BackingField", Own)!;
        Facilities.Add((field, Statistics.Count));
        name ??= Names.Kebab(member.TrimStart('_'));
        Statistics.Add(($"{name}.wait", StatisticKind.Tally));
        Statistics.Add(($"{name}.length", StatisticKind.Level));
        Statistics.Add(($"{name}.used", StatisticKind.Level));
        Statistics.Add(($"{name}.utilisation", StatisticKind.Level));
    }

    /// <summary>An outport.</summary>
    public void Outport(string name, Type payload, bool array, bool optional) =>
        Outports.Add(new PortInfo(name, Outports.Count, payload, array, PortRole.Outport) { Optional = optional });

    /// <summary>An outport that calls.</summary>
    public void Caller(string name, Type payload, bool optional) =>
        Outports.Add(
            new PortInfo(name, Outports.Count, payload, false, PortRole.Outport) { Optional = optional, IsCall = true }
        );

    /// <summary>The kind of a port that has been declared.</summary>
    public void Kind(string port, PortKind kind)
    {
        List<PortInfo> ports = Outports.Exists(known => known.Name == port) ? Outports : Handlers;
        int at = ports.FindLastIndex(known => known.Name == port);
        ports[at] = ports[at] with { Kind = kind };
    }

    /// <summary>A statistic; <paramref name="kind"/> is the name of its type.</summary>
    public void Statistic(string property, string? name, string kind) =>
        Statistics.Add((name ?? Names.Kebab(property), Enum.Parse<StatisticKind>(kind)));

    /// <summary>An output file.</summary>
    public void Output(string file, Type row)
    {
        // A tuple's type does not have the names of its items. The compiler puts them on the property.
        PropertyInfo? property = Array.Find(Declaring.GetProperties(Own), one =>
            one.GetCustomAttribute<OutputAttribute>()?.File == file
        );
        Outputs.Add(
            new OutputInfo(file, row, property?.GetCustomAttribute<TupleElementNamesAttribute>()?.TransformNames)
        );
    }

    /// <summary>A constructor parameter that is never assigned.</summary>
    public void Parameter(string name) => Constants.Add((Declaring, $"<{name}>P"));

    internal bool HasStrongProcedure(int handler) => Lookbacks.TryGetValue(handler, out bool isWeak) && !isWeak;
}
