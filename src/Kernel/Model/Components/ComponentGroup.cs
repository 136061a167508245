using System.Reflection;
using Warpline.CompilerServices;
using Warpline.State;
using Warpline.Statistics;

namespace Warpline.Components;

/// <summary>
/// What a running component and the engine need to know of its group: its ids, its class and its state.
/// </summary>
internal class ComponentGroup(string name, int first, int count, Type type, Declarations declared)
{
    public string Name => name;

    /// <summary>
    /// The name without the indexes of the composites that it lies in. Groups that share it merge their statistics.
    /// </summary>
    public required string Family { get; init; }

    /// <summary>The id of the first member. The others follow it.</summary>
    public int First => first;

    public int Count => count;

    /// <summary>Whether it is one component that was added alone, whose name has no index.</summary>
    public bool IsSingle { get; init; }

    public Type Type => type;

    public Declarations Declared => declared;

    /// <summary>Whether its members are of Type III, with a clock of their own.</summary>
    public bool HasClock { get; init; }

    /// <summary>Whether the class raises its lookahead as it runs.</summary>
    public bool HasGuard { get; } =
        type.GetMethod("Guard", BindingFlags.Instance | BindingFlags.NonPublic, [typeof(double)])?.DeclaringType
        != typeof(Component);

    /// <summary>Whether the class may never see a speculative event.</summary>
    public bool IsConservative => declared.IsConservative;

    /// <summary>
    /// The groups whose members are joined to its own by calls, itself among them; null if there are none.
    /// </summary>
    public HashSet<ComponentGroup>? CallPeers { get; set; }

    /// <summary>For each outport, how far ahead all its intervals reach; null if nothing is promised.</summary>
    public double[]? Reach { get; set; }

    /// <summary>Whether the run has approximate time, so that each outport's reach is its lookahead.</summary>
    public bool IsApproximate { get; set; }

    public StateLayout Layout { get; set; } = null!;

    public StatisticInfo[] Statistics { get; set; } = [];

    /// <summary>How many cells of the statistics table one member takes.</summary>
    public int Cells { get; set; }

    public OutputFile[] Outputs { get; set; } = [];

    public string NameOf(int index) => IsSingle ? Name : $"{Name}[{index}]";
}
