using System.Runtime.InteropServices;

namespace Warpline.Channels;

/// <summary>
/// Routes in two hops, so that an LP with many peers sends one batch to each other node, and not one to each LP there.
/// That batch is a <em>bundle</em>. Its receiver, the <em>gateway</em>, passes the events on within its node, together
/// with those of other senders.
/// </summary>
/// <remarks>
/// A channel's events always take the same path, and so stay in order. Only counted supersteps can use gateways, since
/// an acknowledgement no longer shows that the events have arrived.
/// </remarks>
/// <param name="channels">The LP's channels.</param>
/// <param name="directChannels">
/// How many LPs on other nodes are written to directly, before any gateway is used.
/// </param>
internal sealed class Gateways(ReliableChannels channels, int directChannels)
{
    /// <summary>Each node's gateway is the first LP there that was written to, which spreads the work.</summary>
    private readonly Dictionary<int, Channel> byNode = [];
    private readonly List<Channel> withBundle = [];
    private readonly List<Channel> withOnward = [];
    private int direct;

    /// <summary>Sends a draft, or puts it into a bundle. Returns the LP that gets it first.</summary>
    public int Send(Channel channel, Batch draft)
    {
        Channel gateway = channel.Gateway ??= Choose(channel);
        if (gateway.Bundle is not { } bundle)
        {
            channels.Send(channel, draft);
            return channel.Peer;
        }

        if (bundle.Count == 0)
        {
            withBundle.Add(gateway);
        }
        else if (bundle.Count + draft.Count > Batch.MaxEvents)
        {
            channels.Send(gateway, bundle);
        }

        bundle.Append(draft, 0, draft.Count);
        bundle.Superstep = draft.Superstep;
        bundle.Segments ??= [];
        bundle.Segments.Add(new BundleSegment(channel.Peer, draft.Count));
        if (draft.Charges is { Count: > 0 })
        {
            bundle.Charges ??= [];
            bundle.Charges.AddRange(draft.Charges);
            draft.Charges.Clear();
        }

        draft.Boxes?.Clear();
        draft.Count = 0;
        return gateway.Peer;
    }

    public void SendBundles()
    {
        foreach (Channel gateway in withBundle)
        {
            channels.Send(gateway, gateway.Bundle!);
        }

        withBundle.Clear();
    }

    /// <summary>Takes a segment of a bundle that is for another LP of this node.</summary>
    public void Keep(Batch bundle, int start, BundleSegment segment)
    {
        Channel channel = channels.ChannelTo(segment.Lp);
        Batch onward = channel.Onward ??= new Batch();
        if (onward.Count == 0)
        {
            withOnward.Add(channel);
        }
        else if (onward.Superstep != bundle.Superstep || onward.Count + segment.Count > Batch.MaxEvents)
        {
            channels.Send(channel, onward);
        }

        onward.Append(bundle, start, segment.Count);
        onward.Superstep = bundle.Superstep;
    }

    /// <summary>Sends what has been kept.</summary>
    public void PassOn()
    {
        foreach (Channel channel in withOnward)
        {
            channels.Send(channel, channel.Onward!);
        }

        withOnward.Clear();
    }

    private Channel Choose(Channel channel)
    {
        if (channel.IsNear)
        {
            return channel;
        }

        ref Channel? gateway = ref CollectionsMarshal.GetValueRefOrAddDefault(byNode, channel.Node, out _);
        gateway ??= channel;
        if (gateway == channel || direct < directChannels)
        {
            direct++;
            return channel;
        }

        gateway.Bundle ??= new Batch();
        return gateway;
    }
}
