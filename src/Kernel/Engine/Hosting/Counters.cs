namespace Warpline.Hosting;

/// <summary>What the protocol did, as opposed to what the model did. These differ from run to run.</summary>
internal record struct Counters
{
    /// <summary>Handlers run, speculative ones included.</summary>
    public long Processed;

    public long RolledBack;

    /// <summary>Events before which state was saved, by any kind of saving.</summary>
    public long Saved;

    /// <summary>Events that ran at the tail of their cause.</summary>
    public long Pipelined;

    /// <summary>Events that ran in a unit, on the saved state of its first.</summary>
    public long Aggregated;

    /// <summary>Cancellations that a rollback sent to another LP.</summary>
    public long AntiMessages;

    public long NullMessages;

    public long Stragglers;

    /// <summary>Stragglers that a direct lookback procedure took with no rollback.</summary>
    public long Absorbed;

    /// <summary>Times that a GVT round freed an LP which null messages had not.</summary>
    public long Deadlocks;

    /// <summary>Batches sent again because no acknowledgement came.</summary>
    public long Resent;

    /// <summary>The time spent in turns. The LP's host counts it, since the kernel has no clock.</summary>
    public double BusySeconds;

    /// <summary>The time that the node's process has spent on compiling. The host gives it to one of its LPs.</summary>
    public double CompileSeconds;

    public readonly long Executed => Processed - RolledBack;

    public static Counters operator +(Counters a, Counters b) =>
        new()
        {
            Processed = a.Processed + b.Processed,
            RolledBack = a.RolledBack + b.RolledBack,
            Saved = a.Saved + b.Saved,
            Pipelined = a.Pipelined + b.Pipelined,
            Aggregated = a.Aggregated + b.Aggregated,
            AntiMessages = a.AntiMessages + b.AntiMessages,
            NullMessages = a.NullMessages + b.NullMessages,
            Stragglers = a.Stragglers + b.Stragglers,
            Absorbed = a.Absorbed + b.Absorbed,
            Deadlocks = a.Deadlocks + b.Deadlocks,
            Resent = a.Resent + b.Resent,
            BusySeconds = a.BusySeconds + b.BusySeconds,
            CompileSeconds = a.CompileSeconds + b.CompileSeconds,
        };
}
