using System.IO.Hashing;
using System.Text;
using Akka.Actor;

namespace Warpline.Messaging;

/// <summary>What precedes each message on a lane.</summary>
/// <param name="Key">Names the actor that it is for.</param>
/// <param name="Length">The message's length.</param>
/// <param name="Check">The complement of that, by which anything that is no entry is known.</param>
internal readonly record struct LaneEntry(ulong Key, int Length, int Check)
{
    public const int Size = 16;

    public bool IsValid => Length > 0 && Length < Array.MaxLength - sizeof(int) && Check == ~Length;

    public static LaneEntry For(ulong key, int length) => new(key, length, ~length);

    /// <summary>It is the same on every node, and new for each incarnation of an actor.</summary>
    public static ulong KeyOf(IActorRef actor) =>
        XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(actor.Path.ToStringWithoutAddress()), actor.Path.Uid);
}
