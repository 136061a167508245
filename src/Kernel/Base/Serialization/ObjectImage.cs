namespace Warpline.Serialization;

/// <summary>
/// What an entry in a graph's table of objects stands for. The numbers are stored, so they must not change.
/// </summary>
internal enum NodeTag : byte
{
    Object = 1,
    Array = 2,
    String = 3,
    Type = 4,
    Delegate = 5,

    /// <summary>An instance that its own class keeps in a static field.</summary>
    StaticInstance = 6,

    /// <summary>A static, a parameter, or something that a factory captured.</summary>
    ModelAnchor = 7,

    /// <summary>Something under a constant field of the component whose state this is.</summary>
    ComponentAnchor = 8,

    /// <summary>That component itself.</summary>
    Owner = 9,
}

/// <summary>
/// Users' objects as they leave the process: a table of their types, and records that refer to types and to each other
/// by number. Hyperion carries this flat form. Given the objects themselves, it would recurse along a chain until the
/// stack overflowed, alter strings that are not valid UTF-16, and copy what must stay one object.
/// </summary>
/// <param name="TypeNames">The types, each with the name of its assembly.</param>
/// <param name="Layouts">
/// A digest of each type's fields, by which a reader knows that its own type is the same; 0 for a type that is only
/// named.
/// </param>
/// <param name="Records">
/// The bytes that a <see cref="GraphWriter"/> and its caller wrote. A checkpoint keeps them beside the image instead,
/// which saves copying them.
/// </param>
internal sealed record ObjectImage(string[] TypeNames, long[] Layouts, byte[] Records)
{
    /// <summary>Begins every image. Nothing that Hyperion writes by itself begins with it.</summary>
    public const byte Mark = 0x7E;

    private static readonly Lazy<HyperionCodec> Carrier = new(() =>
        new HyperionCodec(type =>
            type == typeof(object) || type == typeof(object[]) || type == typeof(string[]) || type == typeof(long[])
        )
    );

    public static ObjectImage FromBytes(ReadOnlySpan<byte> bytes) =>
        bytes is [Mark, .. var rest]
        && Carrier.Value.Read(rest) is [string[] names, long[] layouts, byte[] records]
        && names.Length == layouts.Length
            ? new ObjectImage(names, layouts, records)
            : throw new InvalidDataException("The bytes are no image of a model's objects.");

    public byte[] ToBytes()
    {
        using var stream = new MemoryStream(Records.Length + (256 * TypeNames.Length) + 256);
        stream.WriteByte(Mark);
        Carrier.Value.Write([TypeNames, Layouts, Records], stream);
        return stream.ToArray();
    }
}
