namespace Warpline;

/// <summary>
/// How far back a straggler must lie to change a message: a promise that lets the message leave sooner under the
/// lookback protocols, and spares its anti-message under Time Warp. It covers the message's place in the order too, so
/// an arrival that it rules out must not itself send anything at the instant of this message.
/// </summary>
/// <param name="Absolute">
/// No arrivals later than this time, however many, change the message or stop it from being sent.
/// </param>
public readonly record struct Impact(double Absolute)
{
    /// <summary>The message depends on nothing but the message being handled.</summary>
    public static Impact None => new(double.NegativeInfinity);

    /// <summary>
    /// One straggler later than this time leaves the message as it is. Only a hint, so it may be wrong.
    /// </summary>
    public double? Dynamic { get; init; }

    /// <summary>
    /// How many stragglers of any time it takes before one can change the message. Only a hint, so it may be wrong.
    /// </summary>
    public int Strength { get; init; }
}

/// <summary>
/// Gives an inport or timer a direct lookback procedure, which takes a straggler later than the component's
/// <c>VirtualLookbackTime</c> with no rollback. It runs on the present state with <c>Now</c> at the straggler's time,
/// and must leave the fields and timers just as if the events had come in order, changing nothing that was sent or
/// recorded.
/// </summary>
/// <param name="procedure">
/// A method with the handler's parameters. If it returns <c>void</c> the lookback is strong. If it returns <c>bool</c>
/// it is weak, and <c>false</c> asks for a rollback. With no name, the handler is its own procedure.
/// </param>
[AttributeUsage(AttributeTargets.Method)]
public sealed class LookbackAttribute(string? procedure = null) : Attribute
{
    /// <summary>The procedure's name, if it is not the handler.</summary>
    public string? Procedure { get; } = procedure;

    /// <summary>
    /// Whether the procedure is also right for a straggler at the very time of an event that has run. It finds its
    /// place among such messages with <c>LaterTies</c>. Only a component that saves no state is given these.
    /// </summary>
    public bool TakesTies { get; init; }
}

/// <summary>
/// Says what <c>VirtualLookbackTime</c> will be once an inport or timer has handled an event. The lookback protocols
/// then hold the event back until no straggler can come at or before that time. If all the class's inports have strong
/// lookback procedures, it thus needs no saved state. A handler without this waits until its event is safe.
/// </summary>
/// <param name="member">
/// A <c>double</c> property, or a method that returns one and has no parameters or the handler's. It is asked just
/// before the handler, may use <c>Now</c>, and must change nothing. It may give a later time than the true one.
/// </param>
[AttributeUsage(AttributeTargets.Method)]
public sealed class LookbackTimeAfterAttribute(string member) : Attribute
{
    /// <summary>The name of the property or method.</summary>
    public string Member { get; } = member;
}

/// <summary>
/// Gives an inport or timer a reverse handler, so that its component's fields need no saving. Every handler of the
/// component needs one. Messages, timers, statistics and the library's collections undo themselves, after the reverse
/// handler has run. It is not called for a handler that threw, so a handler must throw before it changes a field.
/// </summary>
/// <param name="handler">
/// A <c>void</c> method with the handler's parameters that puts the fields back as they were.
/// </param>
[AttributeUsage(AttributeTargets.Method)]
public sealed class ReverseAttribute(string handler) : Attribute
{
    /// <summary>The reverse handler's name.</summary>
    public string Handler { get; } = handler;
}

/// <summary>
/// Marks a component that, under every protocol, sees only events that can no longer be cancelled. It may do real I/O,
/// which a recovery repeats from the last checkpoint. It may also hold state that cannot be copied; the run then has no
/// checkpoints.
/// </summary>
[AttributeUsage(AttributeTargets.Class)]
public sealed class ConservativeAttribute : Attribute;
