namespace Warpline.Execution;

/// <summary>What the protocol did, as opposed to what the model did. These differ from run to run.</summary>
internal record struct Counters
{
    /// <summary>Handlers run, speculative ones included.</summary>
    public long Processed;

    public long RolledBack;

    /// <summary>Cancellations that a rollback sent to another LP.</summary>
    public long AntiMessages;

    public long NullMessages;

    public long Stragglers;

    /// <summary>Batches sent again because no acknowledgement came.</summary>
    public long Resent;

    public readonly long Executed => Processed - RolledBack;

    public static Counters operator +(Counters a, Counters b) => new()
    {
        Processed = a.Processed + b.Processed,
        RolledBack = a.RolledBack + b.RolledBack,
        AntiMessages = a.AntiMessages + b.AntiMessages,
        NullMessages = a.NullMessages + b.NullMessages,
        Stragglers = a.Stragglers + b.Stragglers,
        Resent = a.Resent + b.Resent,
    };
}
