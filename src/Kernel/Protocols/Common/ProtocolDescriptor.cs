using Warpline.Channels;
using Warpline.Hosting;

namespace Warpline.Protocols;

/// <summary>How a protocol keeps each component's events in order.</summary>
internal enum Synchronisation
{
    /// <summary>There is one LP, whatever the run asks for.</summary>
    Sequential,

    /// <summary>An event runs only when it is safe. No state is saved, and nothing is rolled back.</summary>
    Conservative,

    /// <summary>
    /// Events run speculatively, but a message leaves its LP only when it is final. Rollbacks stay local.
    /// </summary>
    RiskFree,

    /// <summary>Events run speculatively, and anti-messages cancel the messages that they sent to other LPs.</summary>
    Optimistic,
}

/// <summary>
/// All that the rest of Warpline knows of a protocol. Other code reads these properties, and never asks which protocol
/// is running.
/// </summary>
internal sealed record ProtocolDescriptor : EngineRules
{
    public required Protocol Protocol { get; init; }

    /// <summary>Its name on the command line and in results.</summary>
    public required string Name { get; init; }

    /// <summary>Makes one LP, given what its process shares, its number and its transport.</summary>
    public required Func<NodeContext, int, ITransport, LogicalProcess> Create { get; init; }

    public required Synchronisation Synchronisation { get; init; }

    /// <summary>Whether it stands for a choice among the others, and has no LPs of its own.</summary>
    public bool IsAutomatic { get; init; }

    /// <summary>Whether it promises earliest output times to neighbouring LPs.</summary>
    public bool SendsNullMessages { get; init; }

    /// <summary>Whether each GVT round is a barrier that results count as a superstep.</summary>
    public bool RoundsAreSupersteps { get; init; }

    /// <summary>
    /// Why a round commits few events, when it does. It ends the warning about a slow run, after "because".
    /// </summary>
    public string WhySlow { get; init; } = "the model has little to do in parallel";
}
