using System.Runtime.CompilerServices;
using Warpline.Channels;
using Warpline.Events;
using Warpline.Plans;
using Warpline.Randomness;
using Warpline.Rollback;
using Warpline.State;
using Warpline.Statistics;

namespace Warpline.Execution;

/// <summary>What becomes of a running handler's messages and statistics.</summary>
internal enum Mode : byte
{
    /// <summary>They take effect at once: the event cannot be undone.</summary>
    Direct,

    /// <summary>They are logged in the history.</summary>
    Logged,

    /// <summary>They are dropped: the event is being run again only to rebuild the state.</summary>
    Muted,
}

/// <summary>
/// Hosts one LP's components, and serves their running handlers: time, random numbers, sending and recording.
/// Every protocol uses the same executive.
/// </summary>
internal sealed partial class Executive
{
    /// <summary>The event being handled.</summary>
    public Event Current;

    public Counters Counters;

    /// <summary>The sum of the digests of the events run and not undone.</summary>
    public ulong Fingerprint;

    /// <summary>What new events carry in their hint.</summary>
    public ushort Hint;

    private readonly ushort[] owners;
    private readonly ulong seed;
    private readonly uint witnessRank;
    private readonly uint loopRank;
    private Mode mode;
    private RandomStream random;
    private Phase phase;

    // The longest range of this LP's ids, which spares most sends a look at the table of owners.
    private readonly int firstOwn;
    private readonly uint ownCount;

    public Executive(NodeContext site, int lp, ITransport transport)
    {
        Node = site;
        Lp = lp;
        Plan = site.Plan;
        Components = site.Components;
        owners = site.Owners;
        seed = Hash.Mix((ulong)Plan.Options.Seed + Hash.Golden);
        loopRank = (uint)(Plan.Description.MaxZeroDelayChain + 1) * Stamp.DepthUnit;
        witnessRank = (uint)Math.Max(0, Plan.Description.MaxZeroDelayChain - 256) * Stamp.DepthUnit;
        foreach ((int first, int count) in site.Partition.RangesOf(lp))
        {
            if (count > ownCount)
            {
                firstOwn = first;
                ownCount = (uint)count;
            }
        }

        lookback = site.Lookback;
        members = site.Members;
        if (site.Partition.CountOf(lp) > Prefetch.WorthwhileAbove)
        {
            Queue.Targets = Components;
        }

        History = new History(this);
        Statistics = new StatisticsTable(Plan, site.Partition.RangesOf(lp));
        Channels = new ReliableChannels(this, transport);
    }

    private enum Phase : byte
    {
        Engine,
        Handler,
        HandlerWithRandom,
    }

    public NodeContext Node { get; }

    public int Lp { get; }

    public ModelPlan Plan { get; }

    public Component?[] Components { get; }

    public Route[] Routes { get; private set; } = [];

    public EventQueue Queue { get; } = new();

    public BoxTable Boxes { get; } = new();

    public History History { get; }

    public StatisticsTable Statistics { get; }

    public Notes Notes { get; } = new();

    public ReliableChannels Channels { get; }

    public object CurrentBox => coastingBox ?? Boxes[Current]!;

    public ref RandomStream Random
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            if (phase != Phase.HandlerWithRandom)
            {
                SeedRandom();
            }

            return ref random;
        }
    }

    /// <summary>The components of this LP, in order of id.</summary>
    public IEnumerable<Component> Members =>
        Node.Partition.RangesOf(Lp).SelectMany(range => Enumerable.Range(range.First, range.Count)).Select(MemberAt);

    public Mode Mode
    {
        get => mode;
        set
        {
            mode = value;
            History.IsRecording = value == Mode.Logged;
            careful = alwaysCareful || value == Mode.Muted;
        }
    }

    /// <summary>Makes this LP's components and their routes.</summary>
    public void Instantiate()
    {
        var routes = new RouteTable();
        GroupPlan? group = null;
        Saving saving = default;
        foreach ((int first, int count) in Node.Partition.RangesOf(Lp))
        {
            for (int id = first; id < first + count; id++)
            {
                Member member = Plan.MemberOf(id);
                Component component = member.Group.Create(member.Index);
                component.Host = this;
                component.Group = member.Group;
                component.Id = id;
                if (group != member.Group)
                {
                    group = member.Group;
                    saving = Node.SavingOf(member.Group);
                }

                component.Saving = saving;
                component.SyncMode = Node.StandingOf(member);
                Seat(component);
                alwaysCareful |= component.Saving == Saving.Absorbing;
                component.FirstRoute = routes.Add(member);
                component.FirstCell = Statistics.Open(member.Group);
                ClaimState(component);
            }
        }

        Routes = routes.ToArray();
        careful = alwaysCareful;
    }

    /// <summary>The single and indexed routes of all a component's outports.</summary>
    public IEnumerable<Route> LinksOf(Component component) =>
        RouteTable.Links(Routes, component.FirstRoute, component.Group.Declared.Outports.Count);

    /// <summary>Runs every component's <c>Start</c>, as an event that precedes all others.</summary>
    public void Start()
    {
        Mode = Mode.Direct;
        foreach (Component component in Members)
        {
            Current = new Event { Sender = component.Id, Target = component.Id };
            phase = Phase.Handler;
            try
            {
                component.InvokeStart();
            }
            catch (Exception error) when (error is not OutOfMemoryException)
            {
                Hold(error);
            }
        }

        phase = Phase.Engine;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Record(Component component, int statistic, double value)
    {
        if (!(Math.Abs(value) <= StatisticsTable.Largest))
        {
            ThrowUnrecordable(component, statistic, value);
        }

        StatisticInfo info = component.Group.Statistics[statistic];
        var effect = new StatisticUpdate(component.FirstCell + info.Cell, info.Number, info.Kind, value, Current.Time);
        if (mode == Mode.Logged)
        {
            History.AddEffect() = effect;
        }
        else if (mode == Mode.Direct)
        {
            Statistics.Apply(effect);
        }
        else
        {
            Echo += Absorption.DigestOf(effect);
        }
    }

    public void WriteRow(Component component, int output, object row)
    {
        if (mode == Mode.Muted)
        {
            return;
        }

        OutputFile file = component.Group.Outputs[output];
        Note(new Note(Current, NoteKind.Row, file.Number, file.Format(row)));
    }

    private static void ThrowUnrecordable(Component component, int statistic, double value) =>
        throw new RuleException(
            $"The statistic {component.Group.Statistics[statistic].Name} was given {value}. It takes numbers between -1e100 and 1e100."
        );

    private void SeedRandom()
    {
        random = new RandomStream(Current.KeyDigest() ^ seed);
        phase = Phase.HandlerWithRandom;
    }

    private void Note(Note note)
    {
        if (mode != Mode.Muted)
        {
            Notes.Add(note, mode == Mode.Logged ? History.Latest : null);
        }
    }

    /// <summary>Holds an exception until its event commits. The component runs nothing more unless it is rolled back.</summary>
    private void Hold(Exception error)
    {
        Note(Faults.NoteOf(Current, error));
        Components[Current.Target]!.LastTime = double.PositiveInfinity;
        phase = Phase.Engine;
    }

    /// <summary>Binds the library's collections, and refuses mutable state that two components share.</summary>
    private void ClaimState(Component component)
    {
        StateLayout layout = component.Group.Layout;
        foreach (ref readonly Leaf leaf in layout.Collections.AsSpan())
        {
            if (StateLayout.CollectionAt(component, leaf) is not { } collection)
            {
                continue;
            }

            if (collection.IsOwned)
            {
                throw Shared(leaf);
            }

            collection.IsOwned = true;
            collection.History = component.Saving.IsCoasting() ? null : History;
        }

        foreach (ref readonly Leaf leaf in layout.Opaque.AsSpan())
        {
            object? state = Shape.ReferenceAt(component, leaf.Offset);
            if (
                state is not (null or Array { Length: 0 })
                && !Plan.IsImmutable(state.GetType())
                && Node.Claim(state, component.Id) != component.Id
            )
            {
                throw Shared(leaf);
            }
        }

        ModelException Shared(Leaf leaf) =>
            new(
                $"{Plan.NameOf(component.Id)} shares the object in {layout.Describe(leaf.Field!)} with another component. Give each its own, or mark it [Constant] if it never changes."
            );
    }
}
