using Warpline.Components;

namespace Warpline;

/// <summary>What a protocol can do with a model's lookback declarations.</summary>
internal enum LookbackSupport
{
    /// <summary>It ignores them.</summary>
    None,

    /// <summary>
    /// It uses the promises by default. It has no anti-messages, so it cannot use hints, which may be wrong.
    /// </summary>
    PromisesByDefault,

    /// <summary>It uses promises and hints, if the tuning asks for them.</summary>
    AllOnRequest,
}

/// <summary>The part of a protocol's descriptor that the engine reads when it sets up the components.</summary>
internal record EngineRules
{
    public LookbackSupport Lookback { get; init; }

    /// <summary>Whether the protocol runs a group conservatively although its class does not ask for that.</summary>
    public Func<ComponentGroup, Tuning, bool> MakesConservative { get; init; } = (_, _) => false;
}
