using System.Runtime.InteropServices;

namespace Warpline.Cli.Running;

/// <summary>Catches the first Ctrl-C or SIGTERM. A second ends the process at once.</summary>
internal sealed class Interruption : IDisposable
{
    private readonly PosixSignalRegistration[] registrations;
    private int signals;

    public Interruption(Action first) => registrations =
    [
        .. ((PosixSignal[])[PosixSignal.SIGINT, PosixSignal.SIGTERM]).Select(signal => PosixSignalRegistration.Create(signal, context =>
        {
            context.Cancel = Interlocked.Increment(ref signals) == 1;
            if (context.Cancel) first();
        })),
    ];

    public bool Happened => signals > 0;

    public void Dispose() => Array.ForEach(registrations, registration => registration.Dispose());
}
