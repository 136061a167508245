using Warpline.Gvt;

namespace Warpline.Channels;

/// <summary>Carries an LP's messages. It may lose, repeat, delay or reorder them.</summary>
internal interface ITransport
{
    /// <summary>Whether a message to that LP is cheap, as it is within one process.</summary>
    bool IsNear(int lp);

    /// <summary>
    /// Sends a batch. Its sender reuses the object once it is acknowledged, so a repeat must be a copy.
    /// </summary>
    void Send(int lp, Batch batch);

    void Send(Report report);
}
