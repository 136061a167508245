using Warpline.Channels;
using Warpline.Hosting;

namespace Warpline.Protocols;

/// <summary>Makes the LPs that one process hosts in one epoch.</summary>
internal sealed class LpFactory
{
    private readonly ProtocolDescriptor descriptor;

    /// <param name="terms">The epoch.</param>
    /// <param name="cores">How many cores the LPs share. By default each has one.</param>
    /// <param name="from">The components to take over, if they are not to be made.</param>
    /// <param name="lps">The LPs of this process, unless it has them all.</param>
    public LpFactory(EpochTerms terms, int cores = int.MaxValue, Handover? from = null, Range? lps = null)
    {
        descriptor = terms.Protocol.Describe();
        Node = new NodeContext(terms.Epoch, terms.Plan, terms.Partition, terms.Tuning, descriptor, from, lps)
        {
            KnownLookahead = terms.Lookahead,
            Cores = cores,
        };
    }

    public NodeContext Node { get; }

    /// <summary>Makes an LP with its components, which are neither started nor restored.</summary>
    public LogicalProcess Create(int lp, ITransport transport) => descriptor.Create(Node, lp, transport);
}
