using System.Runtime.InteropServices;
using Akka.Actor;

namespace Warpline.Messaging;

/// <summary>Cuts a lane's bytes into messages, and gathers those for each actor into packets.</summary>
/// <param name="find">Gives the actor that has a key, or null if it is gone.</param>
/// <param name="deliver">Takes a complete packet.</param>
internal sealed class PacketAssembler(Func<ulong, IActorRef?> find, Action<IActorRef, Packet> deliver)
{
    private readonly Dictionary<ulong, (IActorRef Actor, Packet Packet)> open = [];

    /// <summary>The packet of the message that has begun. Null if that message is for nobody.</summary>
    private Packet? filling;

    /// <summary>How many bytes of that message are still to come.</summary>
    private int missing;

    /// <summary>Takes the next bytes. It moves an incomplete header to their front, and returns its length.</summary>
    /// <exception cref="InvalidDataException">They are not a lane's.</exception>
    public int Add(Span<byte> bytes)
    {
        Span<byte> rest = bytes;
        while (true)
        {
            int taken = Math.Min(missing, rest.Length);
            filling?.Append(rest[..taken]);
            missing -= taken;
            rest = rest[taken..];
            if (missing > 0 || rest.Length < LaneEntry.Size)
            {
                break;
            }

            Begin(MemoryMarshal.Read<LaneEntry>(rest));
            rest = rest[LaneEntry.Size..];
        }

        DeliverComplete();
        rest.CopyTo(bytes);
        return rest.Length;
    }

    private void Begin(LaneEntry entry)
    {
        if (!entry.IsValid)
        {
            throw new InvalidDataException("A lane carried something that is not a message.");
        }

        missing = entry.Length;
        if (open.TryGetValue(entry.Key, out (IActorRef Actor, Packet Packet) known) && known.Packet.HasRoomFor(missing))
        {
            filling = known.Packet;
        }
        else
        {
            if (open.Remove(entry.Key))
            {
                deliver(known.Actor, known.Packet);
            }

            filling = null;
            if (find(entry.Key) is { } actor)
            {
                open[entry.Key] = (actor, new Packet(missing));
                filling = open[entry.Key].Packet;
            }
        }

        filling?.BeginMessage(missing);
    }

    private void DeliverComplete()
    {
        filling = missing > 0 ? filling : null;
        foreach ((ulong key, (IActorRef actor, Packet packet)) in open)
        {
            if (packet != filling)
            {
                open.Remove(key);
                deliver(actor, packet);
            }
        }
    }
}
