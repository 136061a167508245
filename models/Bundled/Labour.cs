using System.Runtime.CompilerServices;

namespace Warpline.Models;

/// <summary>Makes an event take longer, and changes no result.</summary>
internal static class Labour
{
    /// <summary>
    /// Each round takes about a nanosecond. It is not inlined, so that the compiler cannot leave it out.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static ulong Do(int rounds, ulong start = 1)
    {
        ulong x = start;
        for (int round = rounds; round > 0; round--)
        {
            x = (x ^ (x >> 29)) * 9;
        }

        return x;
    }
}
