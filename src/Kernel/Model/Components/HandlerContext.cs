using System.Runtime.CompilerServices;
using Warpline.Events;
using Warpline.Randomness;
using Warpline.State;
using Warpline.Statistics;
using Warpline.Undo;

namespace Warpline.Components;

/// <summary>What becomes of a running handler's messages and statistics.</summary>
internal enum HandlerMode : byte
{
    /// <summary>They take effect at once, since the event cannot be undone.</summary>
    Direct,

    /// <summary>They are logged in the history, since the event is speculative.</summary>
    Logged,

    /// <summary>Messages go at once. Statistics wait, since a straggler's must come before them.</summary>
    Unsaved,

    /// <summary>They are dropped, since the event is being run again only to rebuild the state.</summary>
    Muted,
}

/// <summary>
/// What a running handler can ask for: its event, random numbers, sending, timers and recording. Each LP has one, and
/// it is all that a component and its generated code see of the engine.
/// </summary>
/// <remarks>
/// It shares a folder with <see cref="Component"/> because each holds the other in a plain field. An interface between
/// them would keep a send from being inlined into its handler.
/// </remarks>
internal sealed partial class HandlerContext
{
    /// <summary>The event being handled.</summary>
    public Event Current;

    /// <summary>The statistics of <see cref="HandlerMode.Unsaved"/> events that GVT has not passed.</summary>
    public Ring<StatisticUpdate> DeferredUpdates;

    /// <inheritdoc cref="Component.LaterTies"/>
    public int LaterTies;

    private readonly UndoLog log;
    private readonly BoxTable boxes;
    private readonly StatisticsTable statistics;
    private readonly Notes notes;
    private readonly ulong seed;
    private HandlerMode mode;
    private Phase phase;
    private RandomStream random;
    private ulong unloggedMemo;
    private object? replayedBox;

    private object? openedBox;

    /// <param name="model">The model.</param>
    /// <param name="owners">Which components are this LP's.</param>
    /// <param name="pending">Where local events go.</param>
    /// <param name="remote">Where other LPs' events go.</param>
    /// <param name="log">Where a speculative handler's effects are logged.</param>
    /// <param name="statistics">Where committed statistics go.</param>
    /// <param name="notes">Where faults wait for their commit.</param>
    public HandlerContext(
        IModelView model,
        Ownership owners,
        PendingEvents pending,
        IRemoteEvents remote,
        UndoLog log,
        StatisticsTable statistics,
        Notes notes
    )
    {
        Model = model;
        Owners = owners;
        queue = pending.Queue;
        boxes = pending.Boxes;
        this.remote = remote;
        this.log = log;
        this.statistics = statistics;
        this.notes = notes;
        seed = Hash.Mix((ulong)model.Seed + Hash.Golden);
        plainTimesEnd = model.Grid is null ? double.PositiveInfinity : 0;
        loopRank = (uint)(model.MaxZeroDelayChain + 1) * Stamp.DepthUnit;
        nearLoopRank = (uint)Math.Max(0, model.MaxZeroDelayChain - LoopMembersNamed) * Stamp.DepthUnit;
    }

    private enum Phase : byte
    {
        Engine,
        Handler,

        /// <summary>A handler is running, and its random stream has been seeded.</summary>
        HandlerWithRandom,
    }

    public IModelView Model { get; }

    public UndoLog Log => log;

    /// <summary>What takes each component's events, by id: the component, or the call group that it is in.</summary>
    public required Component?[] Receivers { get; init; }

    /// <summary>The components themselves, by id.</summary>
    public required Component?[] Members { get; init; }

    public required PayloadPacker Packer { get; init; }

    /// <summary>Where rows wait for their commit.</summary>
    public required PendingRows Rows { get; init; }

    /// <summary>The current event's position in the history; null if it cannot be undone.</summary>
    public long? Position => mode == HandlerMode.Logged ? log.Latest : null;

    /// <summary>Copies the mutable objects of this LP's components.</summary>
    public required GraphSaver Graphs { get; init; }

    public LateCopies LateCopies => field ??= new LateCopies(log, Graphs);

    /// <summary>The current event's payload, for its handler. It must be an object.</summary>
    public object CurrentBox => openedBox!;

    /// <summary>The current event's payload as the event keeps it, which nothing may change.</summary>
    public object SentBox => replayedBox ?? boxes[Current]!;

    /// <summary>Random numbers that depend only on the run's seed and the current event's key.</summary>
    public ref RandomStream Random
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            // Many handlers draw nothing, so the stream is seeded at its first use.
            if (phase != Phase.HandlerWithRandom)
            {
                SeedRandom();
            }

            return ref random;
        }
    }

    public HandlerMode Mode
    {
        get => mode;
        set
        {
            mode = value;
            log.IsRecording = value == HandlerMode.Logged;
            routesAll = alwaysRoutesAll || value == HandlerMode.Muted || (routesLogged && log.IsRecording);
        }
    }

    /// <summary>
    /// Whether the model's code is running, so that an exception is the model's and not the engine's.
    /// </summary>
    public bool IsInHandler => phase != Phase.Engine;

    /// <summary>
    /// Whether the current event may yet be undone, so that its component's state may be one that no committed run has.
    /// </summary>
    public bool IsSpeculating =>
        mode != HandlerMode.Direct && Receivers[Current.Target]?.SyncMode == SyncMode.Optimistic;

    /// <summary>What muted handlers would have sent and recorded.</summary>
    public OutputDigest MutedOutput;

    /// <summary>Where generated code lists a component's timers that are set.</summary>
    public List<(Event Event, object? Box)> PendingTimers { get; set; } = [];

    /// <summary>The word that a reverse handler reads. The engine puts there what the forward handler left.</summary>
    public ref ulong UnloggedMemo => ref unloggedMemo;

    /// <summary>
    /// Prepares <see cref="CurrentBox"/>. It comes before the handler, which clears its timer's state.
    /// </summary>
    /// <param name="isForReverse">
    /// Whether the handler has run, so that the state no longer has its timer's value.
    /// </param>
    public void OpenPayload(bool isForReverse = false)
    {
        if (!Current.IsBoxed)
        {
            return;
        }

        Component member = Members[Current.Target]!;
        TimerValues? values = Current.IsTimer && !isForReverse ? member.Group.TimerValues[Current.Port] : null;
        openedBox = values?.Read(member, Current) ?? (Current.Payload.IsMutable ? Packer.Copy(SentBox) : SentBox);
    }

    public void EnterHandler() => phase = Phase.Handler;

    public void LeaveHandler() => phase = Phase.Engine;

    /// <summary>The word that a component's handler leaves for its reverse handler.</summary>
    public ref ulong ReverseMemoOf(Component component) =>
        ref log.IsRecording && component.Saving == Saving.Reverse ? ref log.ReverseMemo : ref unloggedMemo;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Record(Component component, int statistic, double value)
    {
        if (!(Math.Abs(value) <= StatisticsTable.Largest))
        {
            ThrowUnrecordable(component, statistic, value);
        }

        StatisticInfo info = component.Group.Statistics[statistic];
        var update = new StatisticUpdate(component.FirstCell + info.Cell, info.Number, info.Kind, value, Current.Time);
        if (mode == HandlerMode.Logged)
        {
            log.Updates.Add() = update;
        }
        else if (mode == HandlerMode.Direct)
        {
            statistics.Apply(update);
        }
        else if (mode == HandlerMode.Unsaved)
        {
            DeferredUpdates.Add() = update;
        }
        else
        {
            MutedOutput.Add(update);
        }

        if (info.Rules is not null)
        {
            ApplyRules(info, value);
        }
    }

    /// <summary>Writes a row to an output file, if the current event commits.</summary>
    public void WriteRow<TRow>(OutputFile file, ref TRow row)
    {
        if (mode != HandlerMode.Muted)
        {
            RowLog rows = Rows.LogOf(file);
            file.Write(ref row, rows.Begin());
            rows.End(Current, Position);
        }
    }

    /// <summary>Adds a note that takes effect if the current event commits.</summary>
    public void AddNote(Note note)
    {
        if (mode != HandlerMode.Muted)
        {
            notes.Add(note, Position);
            HaltIfLast(note.Kind);
        }
    }

    /// <summary>
    /// Holds an exception until its event commits. The component runs nothing more unless it is rolled back.
    /// </summary>
    public void HoldFailure(Exception error)
    {
        LeaveHandler();
        AddNote(
            Faults.NoteOf(Current, error) with
            {
                Fields = Model.DescribeState(Members[Current.Target]!),
                RecentEvents = Recent?.Component == Current.Target ? Recent.Describe(Model) : "",
            }
        );
        Receivers[Current.Target]!.LastTime = double.PositiveInfinity;
    }

    /// <summary>Makes an earlier event the current one, with all that its handler sends and records dropped.</summary>
    /// <returns>A scope whose end brings back the event, mode and handler that were current.</returns>
    public MutedScope Mute(in Event e, object? box, bool isForReverse = false) => new(this, e, box, isForReverse);

    private static void ThrowUnrecordable(Component component, int statistic, double value) =>
        throw new RuleException(
            $"The statistic {component.Group.Statistics[statistic].Name} was given {value}. "
                + $"It takes numbers between -1e100 and 1e100."
        );

    private void SeedRandom()
    {
        random = new RandomStream(Current.KeyDigest() ^ seed);
        phase = Phase.HandlerWithRandom;
    }

    /// <summary>See <see cref="Mute"/>.</summary>
    internal readonly ref struct MutedScope
    {
        private readonly HandlerContext context;
        private readonly Event outerEvent;
        private readonly HandlerMode outerMode;
        private readonly bool wasInHandler;
        private readonly object? outerBox;

        public MutedScope(HandlerContext context, in Event e, object? box, bool isForReverse)
        {
            this.context = context;
            outerEvent = context.Current;
            outerMode = context.Mode;
            wasInHandler = context.IsInHandler;
            outerBox = context.openedBox;
            context.Current = e;
            context.replayedBox = box;
            context.OpenPayload(isForReverse);
            context.Mode = HandlerMode.Muted;
            context.EnterHandler();
        }

        public void Dispose()
        {
            context.Current = outerEvent;
            context.replayedBox = null;
            context.openedBox = outerBox;
            context.Mode = outerMode;
            context.phase = wasInHandler ? Phase.Handler : Phase.Engine;
        }
    }
}
