using Warpline.Messaging;
using Warpline.Protocols;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>One phase of an epoch, and the calls to its nodes. Those that are open when it ends are given up.</summary>
/// <param name="directory">The nodes.</param>
/// <param name="terms">What the coordinator and the LPs agree on.</param>
/// <param name="layout">Where it runs.</param>
/// <param name="order">What all its nodes are told to prepare, but for their own LPs.</param>
/// <param name="epochOver">The end of the epoch.</param>
internal sealed class Phase(
    NodeDirectory directory,
    EpochTerms terms,
    Layout layout,
    Prepare order,
    CancellationToken epochOver
) : IDisposable
{
    private CancellationTokenSource? over = CancellationTokenSource.CreateLinkedTokenSource(epochOver);

    private CancellationToken Over => over?.Token ?? new CancellationToken(canceled: true);

    /// <summary>What the nodes know it as.</summary>
    public EpochId Id => order.Epoch;

    public EpochTerms Terms => terms;

    public Layout Layout => layout;

    public Prepare OrderFor(NodeAssignment node) => order with { FirstLp = node.FirstLp, LpCount = node.Lps };

    public Task<TReply> CallAsync<TReply>(NodeAssignment node, Control request)
        where TReply : Control => directory.CallAsync<TReply>(node.Peer, request, Over);

    /// <summary>Calls each of its nodes.</summary>
    public Task<TReply[]> CallAllAsync<TReply>(Func<NodeAssignment, Control> request)
        where TReply : Control => Task.WhenAll(layout.Nodes.Select(node => CallAsync<TReply>(node, request(node))));

    public void Dispose()
    {
        using CancellationTokenSource? ending = Interlocked.Exchange(ref over, null);
        ending?.Cancel();
    }
}
