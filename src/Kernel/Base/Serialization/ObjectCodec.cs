using Warpline.Graphs;
using Warpline.Types;

namespace Warpline.Serialization;

/// <summary>Turns one model's objects into bytes and back, under its allow-list. LPs share it.</summary>
internal sealed class ObjectCodec(ModelObjects objects)
{
    private readonly StoredTypes types = new(objects.Catalog);

    public ModelObjects Objects => objects;

    /// <summary>A writer for the graphs of a checkpoint.</summary>
    public GraphWriter NewCheckpointWriter() => new(objects, types, distrustsAnchors: true);

    public GraphReader NewReader(ObjectImage image) => new(objects, types, image);

    /// <summary>Writes some payloads as one graph.</summary>
    /// <exception cref="UnsaveableException">One of them cannot leave the process.</exception>
    public byte[] Write(ReadOnlySpan<object?> values)
    {
        var writer = new GraphWriter(objects, types, distrustsAnchors: false);
        var records = new ByteWriter();
        writer.Write(values, default, records);
        return writer.TakeImage(records.ToArray()).ToBytes();
    }

    /// <exception cref="InvalidDataException">
    /// The bytes are damaged, or name a type that is not on the allow-list.
    /// </exception>
    public object?[] Read(ReadOnlySpan<byte> bytes)
    {
        ObjectImage image = ObjectImage.FromBytes(bytes);
        var reader = new ByteReader(image.Records);
        object?[] values = NewReader(image).Read(ref reader, default);

        // A payload that is an anchor itself is never copied, so only this tells the receiver's process that it was
        // sent.
        foreach (object value in values.OfType<object>())
        {
            _ = objects.IsShared(value, objects.Catalog.TypeOf(value));
        }

        return values;
    }
}
