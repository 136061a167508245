using Warpline.Gvt;

namespace Warpline.Channels;

/// <summary>Carries an LP's messages. It may lose, repeat, delay or reorder them.</summary>
internal interface ITransport
{
    /// <summary>The sender's own process, within which a message is cheap.</summary>
    const int OwnNode = -1;

    /// <summary>A number for the node that hosts an LP, or <see cref="OwnNode"/>.</summary>
    int NodeOf(int lp) => OwnNode;

    /// <summary>
    /// Sends a batch. Its sender reuses the object once it is acknowledged, so a repeat must be a copy.
    /// </summary>
    void Send(int lp, Batch batch);

    void Send(Report report);
}
