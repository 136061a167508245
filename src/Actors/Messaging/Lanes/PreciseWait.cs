using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace Warpline.Messaging;

/// <summary>Waits for a socket for less than a millisecond, which .NET's own calls cannot.</summary>
internal static partial class PreciseWait
{
    private const short Readable = 1;

    /// <summary>Returns when the socket can be read or the time is over. Only Linux is precise.</summary>
    public static void UntilReadable(Socket socket, TimeSpan time)
    {
        if (!OperatingSystem.IsLinux())
        {
            socket.Poll(TimeSpan.FromMilliseconds(Math.Ceiling(time.TotalMilliseconds)), SelectMode.SelectRead);
            return;
        }

        (long seconds, long ticks) = Math.DivRem(time.Ticks, TimeSpan.TicksPerSecond);
        var request = new PollRequest((int)socket.Handle, Readable, Found: 0);
        _ = Poll(ref request, 1, new TimeSpec((nint)seconds, (nint)(ticks * TimeSpan.NanosecondsPerTick)), 0);
    }

    [LibraryImport("libc", EntryPoint = "ppoll")]
    [DefaultDllImportSearchPaths(DllImportSearchPath.SafeDirectories)]
    private static partial int Poll(ref PollRequest requests, nuint count, in TimeSpec timeout, nint signals);

    private readonly record struct PollRequest(int Descriptor, short Wanted, short Found);

    private readonly record struct TimeSpec(nint Seconds, nint Nanoseconds);
}
