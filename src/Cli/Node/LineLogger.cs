using Microsoft.Extensions.Logging;
using Warpline.Cli.Output;
using Warpline.Cli.Telemetry;

namespace Warpline.Cli.Node;

/// <summary>A node's log: one line for each entry, on standard error. Libraries are heard only when something is wrong.</summary>
internal sealed class LineLogger(LogFormat format = LogFormat.Text, string category = "") : ILoggerFactory, ILogger
{
    public ILogger CreateLogger(string categoryName) => new LineLogger(format, categoryName);

    public bool IsEnabled(LogLevel logLevel) => logLevel >= (category == "Warpline" ? LogLevel.Information : LogLevel.Warning);

    public void Log<TState>(LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        if (!IsEnabled(logLevel)) return;
        string level = logLevel switch { LogLevel.Information => "info", LogLevel.Warning => "warning", _ => "error" };
        string cause = exception?.GetBaseException() is { } root ? $" ({root.GetType().Name}: {FirstLine(root.Message)})" : "";
        string time = $"{DateTime.UtcNow:yyyy-MM-ddTHH:mm:ss.fffZ}", message = formatter(state, null);
        Terminal.Note(format == LogFormat.Json ? JsonLog.Line(time, level, category, eventId, message, state, exception) : $"{time} {level}: {FirstLine(message)}{cause}");
    }

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public void AddProvider(ILoggerProvider provider) => throw new NotSupportedException();

    public void Dispose() => Console.Error.Flush();

    private static string FirstLine(string text) => text.Split('\n')[0].TrimEnd();
}
