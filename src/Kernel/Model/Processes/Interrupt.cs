using System.Diagnostics.CodeAnalysis;

namespace Warpline.Processes;

/// <summary>What an await throws when its process is interrupted, or loses a turn by pre-emption.</summary>
[SuppressMessage("Naming", "CA1710", Justification = "It is the field's word, and no error.")]
public sealed class Interrupt : Exception
{
    internal Interrupt(object? cause)
        : base("A process was interrupted, and did not catch the Interrupt.") => Cause = cause;

    /// <summary>
    /// What was given to <see cref="Process.Interrupt"/>. After a pre-emption it is the <see cref="Turn"/> that was
    /// lost.
    /// </summary>
    public object? Cause { get; }
}
