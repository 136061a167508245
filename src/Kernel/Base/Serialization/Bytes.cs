using System.Globalization;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace Warpline.Serialization;

/// <summary>Writes the kernel's records: little-endian values, and spans after a 32-bit count.</summary>
internal sealed class ByteWriter(int capacity = 256)
{
    private const int LongestNumber = 48;

    private byte[] buffer = new byte[capacity];

    public int Length { get; set; }

    public Span<byte> Written => buffer.AsSpan(0, Length);

    public ReadOnlyMemory<byte> Memory => buffer.AsMemory(0, Length);

    public void Write<T>(in T value)
        where T : unmanaged => MemoryMarshal.Write(Take(Unsafe.SizeOf<T>()), in value);

    public void WriteRaw(ReadOnlySpan<byte> bytes) => bytes.CopyTo(Take(bytes.Length));

    public void WriteSpan<T>(ReadOnlySpan<T> values)
        where T : unmanaged
    {
        Write(values.Length);
        WriteRaw(MemoryMarshal.AsBytes(values));
    }

    public void WriteText(string text) => WriteSpan<byte>(Encoding.UTF8.GetBytes(text));

    /// <summary>Appends text as UTF-8, with no length before it.</summary>
    public void WriteRawText(ReadOnlySpan<char> text) =>
        Encoding.UTF8.GetBytes(text, Take(Encoding.UTF8.GetByteCount(text)));

    /// <summary>Appends a primitive number as text, the same in every locale.</summary>
    public void WriteDigits<T>(T number)
        where T : unmanaged, IUtf8SpanFormattable
    {
        Span<byte> room = Take(LongestNumber);
        int written = number is double real ? ShortestDigits.TryWrite(real, room) : 0;
        if (written == 0)
        {
            number.TryFormat(room, out written, format: default, CultureInfo.InvariantCulture);
        }

        Length -= LongestNumber - written;
    }

    /// <summary>
    /// Leaves room for a length that <see cref="EndBlock"/> fills in. The block reads back as a span of bytes.
    /// </summary>
    public int BeginBlock()
    {
        Write(0);
        return Length;
    }

    public void EndBlock(int start) => MemoryMarshal.Write(buffer.AsSpan(start - sizeof(int)), Length - start);

    public byte[] ToArray() => Written.ToArray();

    private Span<byte> Take(int count)
    {
        if (count > buffer.Length - Length)
        {
            Array.Resize(
                ref buffer,
                (int)Math.Min(Array.MaxLength, Math.Max(2L * buffer.Length, (long)Length + count))
            );
        }

        Length += count;
        return buffer.AsSpan(Length - count, count);
    }
}

/// <summary>Reads what <see cref="ByteWriter"/> wrote, and refuses to read past the end.</summary>
internal ref struct ByteReader(ReadOnlySpan<byte> bytes)
{
    private ReadOnlySpan<byte> rest = bytes;

    public readonly int Remaining => rest.Length;

    public readonly bool AtEnd => rest.IsEmpty;

    public T Read<T>()
        where T : unmanaged => MemoryMarshal.Read<T>(ReadRaw(Unsafe.SizeOf<T>()));

    public ReadOnlySpan<byte> ReadRaw(long count)
    {
        if (count < 0 || count > rest.Length)
        {
            throw new InvalidDataException("A record is shorter than it says.");
        }

        ReadOnlySpan<byte> taken = rest[..(int)count];
        rest = rest[(int)count..];
        return taken;
    }

    public ReadOnlySpan<T> ReadSpan<T>()
        where T : unmanaged => MemoryMarshal.Cast<byte, T>(ReadRaw((long)Read<int>() * Unsafe.SizeOf<T>()));

    public string ReadText() => Encoding.UTF8.GetString(ReadSpan<byte>());
}
