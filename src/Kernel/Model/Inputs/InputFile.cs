using System.Runtime.CompilerServices;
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
    private const int MaxTextBytes = 512 << 20;

    private static readonly ConditionalWeakTable<InputFile, Encoding> Encodings = [];

    [Hyperion.Ignore]
    private readonly List<(bool IsWarning, string Text)> remarks = [];

    /// <summary>A file with the given text.</summary>
    public InputFile(string name, string text)
        : this(name, Encoding.UTF8.GetBytes(text)) { }

    /// <summary>The name to show in errors.</summary>
    public string Name { get; } = name;

    /// <summary>The file's bytes. Those of a file past 256 MB are packed with gzip.</summary>
    public ReadOnlyMemory<byte> Contents { get; } = contents;

    private InputBytes Bytes => new(Name, Contents);

    /// <summary>
    /// The text, with <c>\n</c> line ends. UTF-8, UTF-16 and UTF-32 are known by their byte-order mark, UTF-16 also
    /// without one; what is not valid UTF-8 is read as Windows-1252. A gzip file is unpacked, up to 512 MB.
    /// </summary>
    public string ReadText()
    {
        ReadOnlySpan<byte> bytes = Bytes.IsPacked ? Unpack() : Contents.Span;
        Encoding encoding = InputBytes.MarkedEncoding(bytes)
            ?? (Utf8.IsValid(bytes) ? Encoding.UTF8 : InputBytes.Windows1252);

        // Ctrl-Z ends files from some DOS tools.
        string text = encoding.GetString(bytes).TrimStart('\uFEFF').TrimEnd('\u001A');
        if (text.Contains('\0'))
        {
            throw Bytes.NotText();
        }

        return text.Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n');
    }

    /// <summary>
    /// The lines of the text, one at a time, so that a long file is never all in memory. It may unpack to 16 GB.
    /// </summary>
    public IEnumerable<string> ReadLines() => Bytes.Lines(Encodings.GetValue(this, file => file.Bytes.FindEncoding()));

    /// <summary>A piece of input for a message: in quotes, cut short and with no control characters.</summary>
    public static string Quote(string text)
    {
        string shown = string.Concat(text.Take(LongestQuote).Select(c => char.IsControl(c) ? ' ' : c));
        return text.Length > LongestQuote ? $"'{shown}…'" : $"'{shown}'";
    }

    /// <summary>An error that names this file and a line of it, counted from 1.</summary>
    public ModelException Error(int line, string message) => new($"{Name}, line {line}: {message}");

    /// <summary>
    /// Says in one line how the model has read the file. A run shows that, and keeps it in its result.
    /// </summary>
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

    private ReadOnlySpan<byte> Unpack()
    {
        using var all = new MemoryStream();
        foreach (ReadOnlyMemory<byte> block in Bytes.Blocks())
        {
            if (all.Length + block.Length > MaxTextBytes)
            {
                throw new ModelException(
                    $"{Name} unpacks to more than {MaxTextBytes >> 20} MB, the limit for a file that is read whole."
                );
            }

            all.Write(block.Span);
        }

        return all.GetBuffer().AsSpan(0, (int)all.Length);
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
