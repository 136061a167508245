using Warpline.Storage;
using Warpline.Types;

namespace Warpline.Messaging;

internal enum RefusalKind
{
    /// <summary>The model is wrong; trying again would not help.</summary>
    Model,

    /// <summary>The store could not be reached or written.</summary>
    Store,

    /// <summary>The checkpoint is damaged.</summary>
    Damaged,

    /// <summary>The node no longer hosts that epoch.</summary>
    Stale,

    /// <summary>An event that ran ahead did what cannot be undone, so its group must be demoted.</summary>
    Speculation,

    /// <summary>The model holds or sends something that cannot leave the process.</summary>
    Unsaveable,

    /// <summary>Components could not be sent straight to another node.</summary>
    Transfer,

    /// <summary>Anything else that stopped an LP.</summary>
    Broken,
}

/// <summary>The reply to a request that failed. Its kind decides how the driver recovers.</summary>
internal sealed record Refusal(RefusalKind Kind, string Message) : Control
{
    /// <summary>Where a fault in the engine was, for a bug report.</summary>
    public string Stack { get; init; } = "";

    /// <summary>The group that must be demoted.</summary>
    public Demotion? Demotion { get; init; }

    /// <param name="error">What went wrong.</param>
    /// <param name="setUp">The set-up of the model, if that may have been under way.</param>
    public static Refusal Of(Exception error, Plans.SetUp? setUp = null) =>
        error switch
        {
            RefusedException refused => refused.Refusal,
            ModelException or SimulationException => new(RefusalKind.Model, error.Message),
            SpeculationException harm => new(RefusalKind.Speculation, harm.Message) { Demotion = harm.Demotion },
            OutOfMemoryException => new(RefusalKind.Broken, Plans.MemoryEstimate.AfterRunningOut(setUp)),
            UnsaveableException => new(RefusalKind.Unsaveable, error.Message),
            StoreException => new(RefusalKind.Store, error.Message),
            DamagedException => new(RefusalKind.Damaged, error.Message),
            OperationCanceledException => new(RefusalKind.Stale, "The epoch has ended."),
            _ => new(RefusalKind.Broken, $"{error.GetType().Name}: {error.Message}") { Stack = error.StackTrace ?? "" },
        };
}

/// <summary>A node could not do what the coordinator asked.</summary>
internal sealed class RefusedException(Refusal refusal) : Exception(refusal.Message)
{
    public Refusal Refusal => refusal;
}
