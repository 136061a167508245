using System.Runtime.InteropServices;

namespace Warpline.Cli.Running;

/// <summary>Catches the first Ctrl-C or SIGTERM. A second ends the process at once.</summary>
internal sealed class Interruption : IDisposable
{
    /// <summary>Wrappers such as timeout(1) signal both the process and its group. That is one request.</summary>
    private const long EchoMilliseconds = 500;

    private readonly PosixSignalRegistration[] registrations;
    private long firstAt;

    public Interruption(Action first, PosixSignal? only = null) =>
        registrations = [
            .. (only is { } one ? [one] : (PosixSignal[])[PosixSignal.SIGINT, PosixSignal.SIGTERM]).Select(signal =>
                PosixSignalRegistration.Create(signal, context =>
                {
                    long now = Environment.TickCount64;
                    long earlier = Interlocked.CompareExchange(ref firstAt, now, 0);
                    context.Cancel = earlier == 0 || now - earlier < EchoMilliseconds;
                    if (earlier == 0)
                    {
                        first();
                    }
                })
            ),
        ];

    public void Dispose() => Array.ForEach(registrations, registration => registration.Dispose());
}
