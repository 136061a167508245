using System.Text.RegularExpressions;
using Microsoft.Extensions.Logging;
using Warpline.Cli.Output;

namespace Warpline.Cli.Telemetry;

/// <summary>
/// A node's log: one line for each entry, on standard error. Of libraries it shows only warnings and errors.
/// </summary>
internal sealed partial class LineLogger(LogFormat format = LogFormat.Text, string category = "")
    : ILoggerFactory,
        ILogger
{
    /// <summary>The category of Warpline's own entries. Any other is a library's.</summary>
    public const string OwnCategory = "Warpline";

    /// <summary>
    /// Akka's remoting logs twice a second that a peer is gone, so a library's repeated message is shown only once in
    /// this time.
    /// </summary>
    private const long QuietMilliseconds = 30_000;

    /// <summary>
    /// Akka warns of this on any busy machine, long before it matters. If it comes to matter, the node is reported
    /// unreachable.
    /// </summary>
    private const string LateHeartbeat = "Scheduled sending of heartbeat was delayed";

    /// <summary>Akka adds this to each failed handshake, whose own entry says more.</summary>
    private const string RejectedCaller = "This is likely invalid or malicious traffic";

    private readonly Dictionary<string, long> recent = [];

    public ILogger CreateLogger(string categoryName) => new LineLogger(format, categoryName);

    public bool IsEnabled(LogLevel logLevel) =>
        logLevel >= (category == OwnCategory ? LogLevel.Information : LogLevel.Warning);

    public void Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception? exception,
        Func<TState, Exception?, string> formatter
    )
    {
        if (!IsEnabled(logLevel))
        {
            return;
        }

        string level = logLevel switch
        {
            LogLevel.Information => "info",
            LogLevel.Warning => "warning",
            _ => "error",
        };
        string cause = exception?.GetBaseException() is { } root
            ? $" ({root.GetType().Name}: {FirstLine(root.Message)})"
            : "";
        string time = $"{DateTime.UtcNow:yyyy-MM-ddTHH:mm:ss.fffZ}";
        string message = AkkaHeader().Replace(formatter(state, null), "Akka: ");
        if (IsNoise(message, cause))
        {
            return;
        }

        if (category != OwnCategory && IsRepeat(FirstLine(message)))
        {
            return;
        }

        Terminal.Note(
            format == LogFormat.Json
                ? JsonLog.Line(time, level, category, eventId, message, state, exception)
                : $"{time} {level}: {FirstLine(message)}{cause}"
        );
    }

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public void AddProvider(ILoggerProvider provider) => throw new NotSupportedException();

    public void Dispose() => Console.Error.Flush();

    private static bool IsNoise(string message, string cause)
    {
        // A peer that asks whether this process is alive connects, and hangs up before any handshake.
        bool isProbe =
            message.Contains("TLS handshake failed", StringComparison.Ordinal)
            && cause.Contains("Channel is closed", StringComparison.Ordinal);
        return isProbe
            || message.Contains(LateHeartbeat, StringComparison.Ordinal)
            || message.Contains(RejectedCaller, StringComparison.Ordinal);
    }

    private static string FirstLine(string text) => text.Split('\n')[0].TrimEnd();

    [GeneratedRegex(@"^\[[A-Z]+\]\[[^\]]*\]\[Thread \d+\]\[[^\]]*\] ")]
    private static partial Regex AkkaHeader();

    /// <summary>Whether this text was shown a short while ago. If not, it is recorded as shown now.</summary>
    private bool IsRepeat(string text)
    {
        lock (recent)
        {
            long now = Environment.TickCount64;
            foreach ((string old, long shown) in recent)
            {
                if (now - shown > QuietMilliseconds)
                {
                    recent.Remove(old);
                }
            }

            return !recent.TryAdd(text, now);
        }
    }
}
