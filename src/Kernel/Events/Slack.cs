namespace Warpline.Events;

/// <summary>
/// A message's lookback, the time from its impact time to its sending, in the 16 bits of <see cref="Event.Hint"/>.
/// It is rounded down, so that the impact time read back is never earlier than the one declared.
/// </summary>
internal static class Slack
{
    public static ushort Between(double impact, double now) =>
        0.99 * (now - impact) is var slack && slack > 0
            ? (ushort)(
                BitConverter.SingleToUInt32Bits((float)Math.Min(slack, 1e38)) >> 16 is var bits && bits >= 0x80
                    ? bits
                    : 0
            )
            : default;

    public static double ImpactOf(in Event message) =>
        message.SendTime - BitConverter.UInt32BitsToSingle((uint)message.Hint << 16);

    /// <summary>Once nothing at or before this stamp can change, neither can the message.</summary>
    public static Stamp ThresholdOf(in Event message, Stamp cause) =>
        message.Hint == 0 ? cause : Stamp.Min(cause, new Stamp(ImpactOf(message), uint.MaxValue));
}
