using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;

namespace Warpline;

/// <summary>Reads a file's bytes as text, a block at a time, and unpacks them on the way if they are gzip.</summary>
internal sealed class InputBytes(string name, ReadOnlyMemory<byte> contents)
{
    public const long MaxUnpackedBytes = 16L << 30;
    public const int MaxLineCharacters = 64 << 20;

    private const int BlockSize = 1 << 13;

    public static Encoding Windows1252 => CodePagesEncodingProvider.Instance.GetEncoding(1252)!;

    public bool IsPacked => contents.Span is [0x1F, 0x8B, ..];

    /// <summary>The encoding that a file's first bytes show, if they show one.</summary>
    public static Encoding? MarkedEncoding(ReadOnlySpan<byte> start) =>
        start switch
        {
            [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
            [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: true),
            [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
            [0xEF, 0xBB, 0xBF, ..] => Encoding.UTF8,
            _ => null,
        };

    public ModelException NotText() =>
        new(
            contents.Span is [(byte)'P', (byte)'K', 3, 4, ..]
                ? $"{name} is not a text file, but a zip archive or a spreadsheet. Unpack it, or save it as CSV."
                : $"{name} is not a text file. Save it as UTF-8 text."
        );

    /// <summary>The bytes, unpacked. A block is valid until the next is taken.</summary>
    public IEnumerable<ReadOnlyMemory<byte>> Blocks()
    {
        ArraySegment<byte> bytes = MemoryMarshal.TryGetArray(contents, out var own) ? own : contents.ToArray();
        using var stored = new MemoryStream(bytes.Array ?? [], bytes.Offset, bytes.Count, writable: false);
        using Stream stream = IsPacked ? new GZipStream(stored, CompressionMode.Decompress) : stored;
        byte[] block = new byte[BlockSize];
        long total = 0;
        while (Fill(stream, block) is > 0 and int count)
        {
            total += count;
            if (total > MaxUnpackedBytes)
            {
                throw new ModelException($"{name} unpacks to more than the limit of {MaxUnpackedBytes >> 30} GB.");
            }

            yield return block.AsMemory(0, count);
        }

        if (IsPacked && !EndsWithLengthOfMember(total))
        {
            throw Damaged();
        }
    }

    /// <summary>Reads the whole file, unless its first bytes show the encoding.</summary>
    public Encoding FindEncoding()
    {
        if (Blocks().Select(block => MarkedEncoding(block.Span)).FirstOrDefault() is { } marked)
        {
            return marked;
        }

        Decoder strict = new UTF8Encoding(false, throwOnInvalidBytes: true).GetDecoder();
        char[] characters = new char[BlockSize + 4];
        try
        {
            foreach (ReadOnlyMemory<byte> block in Blocks())
            {
                strict.GetChars(block.Span, characters, flush: false);
            }

            strict.GetChars([], characters, flush: true);
            return Encoding.UTF8;
        }
        catch (DecoderFallbackException)
        {
            return Windows1252;
        }
    }

    public IEnumerable<string> Lines(Encoding encoding)
    {
        Decoder decoder = encoding.GetDecoder();
        char[] characters = new char[BlockSize + 4];
        var begun = new StringBuilder();
        bool followsReturn = false;
        foreach (ReadOnlyMemory<byte> block in Blocks())
        {
            int count = decoder.GetChars(block.Span, characters, flush: false);
            if (characters.AsSpan(0, count).Contains('\0'))
            {
                throw NotText();
            }

            int at = 0;
            while (characters.AsSpan(at..count).IndexOfAny('\r', '\n') is >= 0 and int length)
            {
                bool endsPair = followsReturn && length == 0 && begun.Length == 0 && characters[at] == '\n';
                followsReturn = characters[at + length] == '\r';
                if (!endsPair)
                {
                    // Files that were joined end to end have a byte-order mark at each joint.
                    yield return begun.Append(characters, at, length).ToString().TrimStart('\uFEFF');
                    begun.Clear();
                }

                at += length + 1;
            }

            begun.Append(characters, at, count - at);
            if (begun.Length > MaxLineCharacters)
            {
                throw new ModelException($"{name} has a line past the limit of {MaxLineCharacters >> 20} MB.");
            }
        }

        // Ctrl-Z ends files from some DOS tools.
        yield return begun.ToString().TrimStart('\uFEFF').TrimEnd('\u001A');
    }

    /// <summary>
    /// .NET takes a gzip file that is cut short for a whole one. A whole one ends with the length of its last member,
    /// which is the total unless several files were joined.
    /// </summary>
    private bool EndsWithLengthOfMember(long total)
    {
        ReadOnlySpan<byte> bytes = contents.Span;
        if (bytes.Length < 18)
        {
            return false;
        }

        uint length = System.Buffers.Binary.BinaryPrimitives.ReadUInt32LittleEndian(bytes[^4..]);
        bool mayBeJoined = bytes[1..].IndexOf<byte>([0x1F, 0x8B, 8]) >= 0;
        return length == (uint)total || (mayBeJoined && length < total);
    }

    private int Fill(Stream stream, byte[] block)
    {
        try
        {
            return stream.ReadAtLeast(block, block.Length, throwOnEndOfStream: false);
        }
        catch (InvalidDataException)
        {
            throw Damaged();
        }
    }

    private ModelException Damaged() => new($"{name} is a gzip file that is damaged or cut short. Copy it again.");
}
