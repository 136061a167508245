using Microsoft.Extensions.Logging;
using Warpline.Cli.Output;

namespace Warpline.Cli.Node;

/// <summary>A node's log: one line for each entry, on standard error. Libraries are heard only when something is wrong.</summary>
internal sealed class LineLogger(LogLevel least = LogLevel.Warning) : ILoggerFactory, ILogger
{
    public ILogger CreateLogger(string categoryName) => categoryName == "Warpline" ? new LineLogger(LogLevel.Information) : this;

    public bool IsEnabled(LogLevel logLevel) => logLevel >= least;

    public void Log<TState>(LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        if (!IsEnabled(logLevel)) return;
        string level = logLevel switch { LogLevel.Information => "info", LogLevel.Warning => "warning", _ => "error" };
        string cause = exception?.GetBaseException() is { } root ? $" ({root.GetType().Name}: {FirstLine(root.Message)})" : "";
        Terminal.Note($"{DateTime.UtcNow:yyyy-MM-ddTHH:mm:ss.fffZ} {level}: {FirstLine(formatter(state, null))}{cause}");
    }

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public void AddProvider(ILoggerProvider provider) => throw new NotSupportedException();

    public void Dispose() => Console.Error.Flush();

    private static string FirstLine(string text) => text.Split('\n')[0].TrimEnd();
}
