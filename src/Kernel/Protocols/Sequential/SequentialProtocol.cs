using Warpline.Channels;
using Warpline.Hosting;

namespace Warpline.Protocols.Sequential;

/// <summary>
/// Sequential simulation, as in COST (Chen 2003, chapter 3). One LP runs every event in the total order and saves
/// nothing. Its result is the one that every other protocol must give.
/// </summary>
internal sealed class SequentialProtocol : LogicalProcess
{
    private SequentialProtocol(NodeContext node, int lp, ITransport transport)
        : base(node, lp, transport) => Engine.Context.Halts = true;

    public static ProtocolDescriptor Descriptor { get; } =
        new()
        {
            Protocol = Protocol.Sequential,
            Name = "sequential",
            Create = (node, lp, transport) => new SequentialProtocol(node, lp, transport),
            Synchronisation = Synchronisation.Sequential,
        };

    /// <summary>.NET optimises a method after so many calls, and a lone LP's turns alone would be too few.</summary>
    protected override int Advance(int allowance)
    {
        const int EventsPerCall = 512;
        int left = allowance;
        while (left > 0)
        {
            int slice = Math.Min(left, EventsPerCall);
            int unused = Run(Limit, slice);
            left -= slice - unused;
            if (unused > 0 || Engine.History.Alarm.HasRung)
            {
                break;
            }
        }

        return left;
    }
}
