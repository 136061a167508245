using System.Text;
using System.Text.Unicode;

namespace Warpline;

/// <summary>
/// A file that a model reads. Its contents travel with the run, so every node and every resume sees the same.
/// </summary>
/// <param name="name">The name to show in errors.</param>
/// <param name="contents">The file's bytes.</param>
[Immutable]
public sealed class InputFile(string name, ReadOnlyMemory<byte> contents)
{
    private const int LongestQuote = 60;

    [Hyperion.Ignore]
    private readonly List<(bool IsWarning, string Text)> remarks = [];

    /// <summary>A file with the given text.</summary>
    public InputFile(string name, string text)
        : this(name, Encoding.UTF8.GetBytes(text)) { }

    /// <summary>The name to show in errors.</summary>
    public string Name { get; } = name;

    /// <summary>The file's bytes.</summary>
    public ReadOnlyMemory<byte> Contents { get; } = contents;

    /// <summary>
    /// The text, with <c>\n</c> line ends. UTF-8, UTF-16 and UTF-32 are known by their byte-order mark, UTF-16 also
    /// without one; what is not valid UTF-8 is read as Windows-1252.
    /// </summary>
    public string ReadText()
    {
        ReadOnlySpan<byte> bytes = Contents.Span;
        Encoding encoding = bytes switch
        {
            [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
            [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: true),
            [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
            [0xEF, 0xBB, 0xBF, ..] => Encoding.UTF8,
            _ => Utf8.IsValid(bytes) ? Encoding.UTF8 : CodePagesEncodingProvider.Instance.GetEncoding(1252)!,
        };

        // Ctrl-Z ends files from some DOS tools.
        string text = encoding.GetString(bytes).TrimStart('\uFEFF').TrimEnd('\u001A');
        if (text.Contains('\0'))
        {
            throw new ModelException($"{Name} is not a text file. Save it as UTF-8 text.");
        }

        return text.Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n');
    }

    /// <summary>A piece of input for a message: in quotes, cut short and with no control characters.</summary>
    public static string Quote(string text)
    {
        string shown = string.Concat(text.Take(LongestQuote).Select(c => char.IsControl(c) ? ' ' : c));
        return text.Length > LongestQuote ? $"'{shown}…'" : $"'{shown}'";
    }

    /// <summary>An error that names this file and a line of it, counted from 1.</summary>
    public ModelException Error(int line, string message) => new($"{Name}, line {line}: {message}");

    /// <summary>Says in one line how the model has read the file. A run shows that, and keeps it in its result.</summary>
    public void Explain(string how) => Remark(isWarning: false, how);

    /// <summary>Warns of something in the file, such as a column that looks meant and was not used.</summary>
    public void Warn(string what) => Remark(isWarning: true, what);

    /// <summary>What <see cref="Explain"/> or <see cref="Warn"/> has been given, each with the file's name.</summary>
    internal string[] Remarks(bool warnings)
    {
        lock (remarks)
        {
            return [.. remarks.Where(one => one.IsWarning == warnings).Select(one => $"{Name}: {one.Text}")];
        }
    }

    /// <summary>A model may be built many times, on several threads.</summary>
    private void Remark(bool isWarning, string text)
    {
        lock (remarks)
        {
            if (!remarks.Contains((isWarning, text)))
            {
                remarks.Add((isWarning, text));
            }
        }
    }

    /// <inheritdoc/>
    public override string ToString() => Name;
}
