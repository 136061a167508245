using System.Globalization;
using System.Text;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>A line of a run's log.</summary>
internal sealed record LogLine(double Time, string Component, SimLogLevel Level, string Text)
{
    public static LogLine Parse(string line) =>
        line.Split('\t', 4) is [var time, var component, var level, var text]
            ? new(
                double.Parse(time, CultureInfo.InvariantCulture),
                component,
                Enum.Parse<SimLogLevel>(level, ignoreCase: true),
                text
            )
            : throw new InvalidDataException("A line of the log lacks its time, its component or its level.");

    public override string ToString() =>
        FormattableString.Invariant($"{Time} {Component} {RunTable.Word(Level)}: {Text}");
}

/// <summary>
/// Passes a run's log on as it commits. A run that goes back writes the same bytes again, so only those beyond the
/// furthest place so far are passed on.
/// </summary>
internal sealed class LogFeed
{
    private const int TailBytes = 32 << 10;

    private readonly Lock gate = new();
    private readonly Queue<byte[]> tail = new();
    private int tailBytes;
    private long passedOn;

    /// <summary>Takes each line once, in order.</summary>
    public Action<LogLine>? Listener { get; set; }

    /// <summary>How long the log is.</summary>
    public long Length { get; private set; }

    /// <summary>The last lines, for those who follow the run through its store.</summary>
    public LogTail? Tail
    {
        get
        {
            lock (gate)
            {
                return tail.Count == 0
                    ? null
                    : new LogTail(Encoding.UTF8.GetString([.. tail.SelectMany(line => line)]), passedOn);
            }
        }
    }

    /// <summary>Goes back to a checkpoint's length.</summary>
    public void Reset(long length)
    {
        lock (gate)
        {
            Length = length;
            passedOn = Math.Max(passedOn, length);
        }
    }

    /// <summary>Takes whole lines.</summary>
    public void Add(ReadOnlySpan<byte> lines)
    {
        lock (gate)
        {
            while (lines.IndexOf((byte)'\n') is >= 0 and int end)
            {
                Length += end + 1;
                if (Length > passedOn)
                {
                    passedOn = Length;
                    PassOn(lines[..(end + 1)]);
                }

                lines = lines[(end + 1)..];
            }
        }
    }

    private void PassOn(ReadOnlySpan<byte> line)
    {
        Listener?.Invoke(LogLine.Parse(Encoding.UTF8.GetString(line[..^1])));
        tail.Enqueue([.. line]);
        tailBytes += line.Length;
        while (tailBytes > TailBytes)
        {
            tailBytes -= tail.Dequeue().Length;
        }
    }
}
