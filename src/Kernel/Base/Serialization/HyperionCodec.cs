using System.Collections.Concurrent;
using Hyperion;
using Hyperion.SerializerFactories;
using Hyperion.ValueSerializers;
using Warpline.Types;

namespace Warpline.Serialization;

/// <summary>Hyperion, behind an allow-list.</summary>
/// <param name="isAllowed">Whether objects of a type may be written or made.</param>
internal sealed class HyperionCodec(Func<Type, bool> isAllowed)
{
    private readonly Serializer serializer = new(
        SerializerOptions
            .Default.WithPreserveObjectReferences(true)
            .WithSerializerFactory([new FieldByField(isAllowed)])
    );

    public void Write(object?[] values, Stream stream) => serializer.Serialize(values, stream);

    /// <exception cref="InvalidDataException">The bytes are damaged, or name a type that is not allowed.</exception>
    public object?[] Read(ReadOnlySpan<byte> bytes)
    {
        try
        {
            object?[] values = serializer.Deserialize<object?[]>(new MemoryStream(bytes.ToArray()));

            // Hyperion reads a Type without asking any factory.
            return values.OfType<Type>().Any()
                ? throw new InvalidDataException("A type is no value of a model's state or payloads.")
                : values;
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            throw new InvalidDataException(error.GetBaseException().Message, error);
        }
    }

    /// <summary>
    /// Hyperion asks this before its own factories, about every type and before any instance exists. Its own rebuild a
    /// collection from its items, which reverses a stack and drops a subclass's fields. This one copies fields.
    /// </summary>
    private sealed class FieldByField(Func<Type, bool> isAllowed) : ValueSerializerFactory
    {
        public override bool CanSerialize(Serializer serializer, Type type) =>
            isAllowed(type)
                ? !type.IsArray
                : throw new InvalidDataException(
                    $"{TypeCatalog.Spell(type)} is not among the types that this model's state and payloads declare."
                );

        public override bool CanDeserialize(Serializer serializer, Type type) => CanSerialize(serializer, type);

        public override ValueSerializer BuildSerializer(
            Serializer serializer,
            Type type,
            ConcurrentDictionary<Type, ValueSerializer> typeMapping
        )
        {
            var fields = new ObjectSerializer(type);
            if (!typeMapping.TryAdd(type, fields))
            {
                return typeMapping[type];
            }

            serializer.CodeGenerator.BuildSerializer(serializer, fields);
            return fields;
        }
    }
}
