using System.ComponentModel;
using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.State;
using Warpline.Types;

namespace Warpline;

/// <summary>
/// What a modeller writes: a <c>partial</c> class whose fields are its state and whose ports, timers and statistics
/// are marked with attributes. The engine saves, restores and moves the fields by itself. A handler may run more
/// than once for one event, so it must depend on nothing but its fields, its message, <see cref="Now"/> and
/// <see cref="Random"/>.
/// </summary>
public abstract class Component : IStateOwner
{
    // The engine's bookkeeping lives here, beside the state, so that an event touches one object.
    internal HandlerContext Context = null!;
    internal ComponentGroup Group = null!;

    /// <summary>The address of its outports' routes, in the plan's pinned table.</summary>
    internal nint FirstRoute;

    /// <summary>The time of the latest event, or infinity while an exception is held.</summary>
    internal double LastTime;

    /// <summary>
    /// The latest record in the LP's history; those before the history's tail are committed. A component that saves no
    /// state has none, and keeps its place in the log of keys here, as a negative number.
    /// </summary>
    internal long LastRecord = -1;

    internal int Id;

    /// <summary>How many messages were sent at <see cref="LastTime"/>.</summary>
    internal uint Ordinal;

    internal int FirstCell;

    /// <summary>Events executed in this epoch, for placement by load.</summary>
    internal uint Load;

    /// <summary>Events rolled back in this epoch, for the dashboard.</summary>
    internal uint Undone;

    /// <summary>Sixteen bits that belong to the protocol. A rollback restores them with the state.</summary>
    internal ushort ProtocolTag;

    internal Saving Saving;
    internal SyncMode SyncMode;

    /// <summary>Whether a handler has thrown, and its event has not been undone.</summary>
    internal bool HasFailed => double.IsInfinity(LastTime);

    /// <summary>The simulated time of the event being handled.</summary>
    protected double Now => Running.Current.Time;

    /// <summary>This component's place in its group, from 0.</summary>
    protected int Index => Id - (Group ?? throw NotRunning()).First;

    /// <summary>The group's name with the index, such as <c>server[3]</c>.</summary>
    protected string Name => Running.Model.NameOf(Id);

    /// <summary>Random numbers that depend only on the run's seed and the event being handled.</summary>
    protected ref RandomStream Random => ref Running.Random;

    /// <summary>
    /// A word that a handler leaves for its reverse handler: the branch that it took, or a value that it overwrote.
    /// </summary>
    protected ref ulong ReverseMemo => ref Running.ReverseMemoOf(this);

    /// <summary>
    /// Stragglers later than this time go to the lookback procedures, and <see cref="Guard"/> is asked only about later
    /// times. The default is the time of the latest event. It must change nothing, and cannot use <see cref="Now"/>.
    /// </summary>
    protected virtual double VirtualLookbackTime => LastTime;

    /// <summary>
    /// In a lookback procedure that takes ties: how many events of the same inport, at the same time, have run although
    /// they follow this one in the order of events. Anywhere else it is 0.
    /// </summary>
    protected int LaterTies => Running.LaterTies;

    private HandlerContext Running => Context ?? throw NotRunning();

    /// <summary>
    /// Runs once, at time 0, before any event. Set the first timers and send the first messages here.
    /// </summary>
    protected virtual void Start() { }

    /// <summary>
    /// The time of this component's guard event: the earliest that any message which it has not yet sent can arrive,
    /// those of its pending timers included. It raises the lookahead of all its links as the run goes. It must change
    /// nothing.
    /// </summary>
    /// <param name="quietUntil">Nothing more will reach the component, or be taken back, before this time.</param>
    protected virtual double Guard(double quietUntil) => quietUntil;

    /// <summary>
    /// Ends the run when the present event has been handled, if that event commits. No later event runs, and levels
    /// close at this time.
    /// </summary>
    /// <param name="reason">Why, for the result.</param>
    protected void StopRun(string reason) => Running.Stop(reason);

    /// <summary>
    /// In an <see cref="AtEndAttribute"/> method, whether the run had no end time and went on until no event was left.
    /// Whatever still waits then is stuck.
    /// </summary>
    protected bool RanOutOfEvents => Running.RanOutOfEvents;

    /// <summary>Adds a warning to the result. Only an <see cref="AtEndAttribute"/> method may.</summary>
    /// <param name="text">What the user should know. The component's name is put before it.</param>
    protected void AddWarning(string text) => Running.Warn(text);

    /// <summary>Calls the handler of an inport or timer. The source generator overrides this.</summary>
    [EditorBrowsable(EditorBrowsableState.Never)]
    protected virtual void Dispatch(Delivery delivery) =>
        throw new InvalidOperationException($"{GetType().Name} has no handler number {delivery.Handler}.");

    /// <summary>Calls a lookback procedure. The source generator overrides this.</summary>
    [EditorBrowsable(EditorBrowsableState.Never)]
    protected virtual bool DispatchLookback(Delivery delivery) => false;

    /// <summary>Asks what virtual lookback time an event would leave. The source generator overrides this.</summary>
    [EditorBrowsable(EditorBrowsableState.Never)]
    protected virtual double DispatchLookbackTime(Delivery delivery) => double.PositiveInfinity;

    /// <summary>Calls a reverse handler. The source generator overrides this.</summary>
    [EditorBrowsable(EditorBrowsableState.Never)]
    protected virtual void DispatchReverse(Delivery delivery) =>
        throw new InvalidOperationException($"{GetType().Name} has no reverse handler number {delivery.Handler}.");

    /// <summary>Lists the timers that are set. The source generator overrides this.</summary>
    [EditorBrowsable(EditorBrowsableState.Never)]
    protected virtual void ListTimers() { }

    /// <summary>Runs the handler of an inport that is called. The source generator overrides this.</summary>
    [EditorBrowsable(EditorBrowsableState.Never)]
    protected virtual void DispatchCall(int handler, int index, ref byte argument, ref byte result) =>
        throw new InvalidOperationException($"{GetType().Name} cannot answer a call of handler number {handler}.");

    [System.Runtime.CompilerServices.MethodImpl(System.Runtime.CompilerServices.MethodImplOptions.AggressiveInlining)]
    internal unsafe ref readonly Route RouteOf(int port)
    {
        System.Diagnostics.Debug.Assert((uint)port < (uint)Group.Declared.Outports.Count, "Each outport has a route.");
        return ref ((Route*)FirstRoute)[port];
    }

    internal string OutportName(int port) => Group.Declared.Outports[port].Name;

    internal bool InvokeLookback(Delivery delivery) => DispatchLookback(delivery);

    internal double InvokeLookbackTimeAfter(Delivery delivery) => DispatchLookbackTime(delivery);

    internal void InvokeReverse(Delivery delivery) => DispatchReverse(delivery);

    internal void InvokeListTimers() => ListTimers();

    internal double InvokeLookbackTime() => VirtualLookbackTime;

    internal double InvokeGuard(double quietUntil) => Guard(quietUntil);

    internal virtual void InvokeStart() => Start();

    internal void InvokeAnswer(int handler, int index, ref byte argument, ref byte result) =>
        DispatchCall(handler, index, ref argument, ref result);

    internal void Invoke(Delivery delivery) => Dispatch(delivery);

    internal static void ThrowNotRunning() => throw NotRunning();

    private static InvalidOperationException NotRunning() =>
        new(
            "A component is not running while it is being constructed, or when its handler is called directly. "
                + "Override Start for work at time 0, and use ComponentHarness to test a handler."
        );
}
