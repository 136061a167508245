namespace Warpline;

/// <summary>
/// Marks a method that handles the messages of an inport. It takes the payload, or nothing for a
/// <see cref="Signal"/>. With <c>(int index, T payload)</c> it serves an array of inports. With a
/// <see cref="ReadOnlySpan{T}"/> it gets all of an instant's messages on that inport as one set. One that returns a
/// value answers a <see cref="Caller{TArgument, TResult}"/>, and one that is a process is spawned for each message. It
/// may also mark a store, or the replies to requests, which then takes the messages.
/// </summary>
[AttributeUsage(AttributeTargets.Method | AttributeTargets.Property | AttributeTargets.Field)]
public sealed class InportAttribute : Attribute
{
    /// <summary>What the port takes.</summary>
    public PortKind Kind { get; set; }
}

/// <summary>
/// Marks a partial property of type <see cref="Outport{T}"/>, <see cref="OutportArray{T}"/>, <see cref="Caller{T}"/> or
/// <see cref="Caller{TArgument, TResult}"/>.
/// </summary>
[AttributeUsage(AttributeTargets.Property)]
public sealed class OutportAttribute : Attribute
{
    /// <summary>Whether the port may be left unconnected. What is sent to it then goes nowhere.</summary>
    public bool Optional { get; set; }

    /// <summary>What the port sends.</summary>
    public PortKind Kind { get; set; }
}

/// <summary>
/// Marks a method that runs when a timer fires. A method <c>Finish</c> gets a property <c>FinishTimer</c> to set it
/// with. If the method has a parameter, the timer carries a value.
/// </summary>
[AttributeUsage(AttributeTargets.Method)]
public sealed class TimerAttribute : Attribute
{
    /// <summary>Whether there is one timer for each <c>int</c>. The method then takes the index first.</summary>
    public bool Indexed { get; set; }

    /// <summary>Breaks ties in time: lower runs first. From -100 to 100.</summary>
    public int Priority { get; set; }
}

/// <summary>
/// Marks a method that runs once after all the messages of an instant have been handled, so that a component can
/// act on simultaneous inputs as one set. What they cause with zero delay belongs to the next instant.
/// </summary>
[AttributeUsage(AttributeTargets.Method)]
public sealed class SettleAttribute : Attribute;

/// <summary>
/// Marks a method that runs once when the run has finished, with <c>Now</c> at its end. It may record statistics and
/// write rows, but sends nothing. A run that is extended goes on from before it ran.
/// </summary>
[AttributeUsage(AttributeTargets.Method)]
public sealed class AtEndAttribute : Attribute;

/// <summary>
/// Marks a partial property of type <see cref="Counter"/>, <see cref="Tally"/> or <see cref="Level"/>. On a read-only
/// resource, container or store, it records <c>wait</c>, <c>length</c>, <c>used</c> and <c>utilisation</c> under that
/// one's name.
/// </summary>
/// <param name="name">Its name in results. The default is the member's, in kebab case.</param>
[AttributeUsage(AttributeTargets.Property | AttributeTargets.Field)]
public sealed class StatisticAttribute(string? name = null) : Attribute
{
    /// <summary>The name given, if any.</summary>
    public string? Name { get; } = name;
}

/// <summary>Marks a partial property of type <see cref="Output{TRow}"/>.</summary>
/// <param name="file">The CSV file's name, with no folder.</param>
[AttributeUsage(AttributeTargets.Property)]
public sealed class OutputAttribute(string file) : Attribute
{
    /// <summary>The CSV file's name.</summary>
    public string File { get; } = file;
}
