using System.Runtime.InteropServices;

namespace Warpline.Cli.Platform;

/// <summary>Catches the first Ctrl-C or SIGTERM. A second ends the process at once.</summary>
internal sealed class Interruption : IDisposable
{
    /// <summary>
    /// Wrappers such as timeout(1) signal both the process and its group, so signals this close together count as one.
    /// </summary>
    private const long RepeatMilliseconds = 500;

    private readonly Action onFirst;
    private readonly PosixSignalRegistration[] registrations;

    /// <summary>The tick count at the first signal, or 0 before it.</summary>
    private long firstAt;

    public Interruption(Action onFirst, PosixSignal? only = null)
    {
        this.onFirst = onFirst;
        PosixSignal[] signals = only is { } one ? [one] : [PosixSignal.SIGINT, PosixSignal.SIGTERM];
        registrations = [.. signals.Select(signal => PosixSignalRegistration.Create(signal, OnSignal))];
    }

    public void Dispose() => Array.ForEach(registrations, registration => registration.Dispose());

    private void OnSignal(PosixSignalContext context)
    {
        long now = Environment.TickCount64;
        long earlier = Interlocked.CompareExchange(ref firstAt, now, 0);
        bool isFirst = earlier == 0;
        context.Cancel = isFirst || now - earlier < RepeatMilliseconds;
        if (isFirst)
        {
            onFirst();
        }
    }
}
