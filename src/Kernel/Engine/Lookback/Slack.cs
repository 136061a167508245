using Warpline.Events;

namespace Warpline.Lookback;

/// <summary>
/// A message's slack, the time from its impact time to its sending, as it is kept in <see cref="Event.ProtocolTag"/>:
/// the upper half of a <see cref="float"/>. It is rounded down, which errs on the safe side.
/// </summary>
internal static class Slack
{
    public const ushort None = 0;

    /// <summary>The slack of a message that nothing can change: the upper half of 1e38.</summary>
    public const ushort Unbounded = 0x7E96;

    /// <summary>Covers the rounding of the subtraction and of the conversion to a float.</summary>
    private const double Margin = 0.99;
    private const double Largest = 1e38;

    /// <summary>Smaller encodings are subnormal, and have too few bits for the margin to hold.</summary>
    private const uint SmallestNormal = 0x80;

    public static ushort Encode(double slack)
    {
        if (!(slack > 0))
        {
            return None;
        }

        uint bits = BitConverter.SingleToUInt32Bits((float)Math.Min(Margin * slack, Largest)) >> 16;
        return bits >= SmallestNormal ? (ushort)bits : None;
    }

    public static bool IsDeclared(in Event message) => message.ProtocolTag != None;

    public static double Of(in Event message) => BitConverter.UInt32BitsToSingle((uint)message.ProtocolTag << 16);
}
