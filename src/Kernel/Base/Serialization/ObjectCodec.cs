using System.Collections.Concurrent;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.Loader;
using Hyperion;
using Hyperion.SerializerFactories;
using Hyperion.ValueSerializers;
using Warpline.Types;

namespace Warpline.Serialization;

/// <summary>Carries users' types with Hyperion, behind the catalog's allow-list.</summary>
internal sealed class ObjectCodec(TypeCatalog catalog, Assembly model)
{
    // Hyperion compiles code for each type, which takes longer than a short run. Plans with one allow-list share it.
    private static readonly ConcurrentDictionary<string, Serializer> Shared = [];

    private readonly Lazy<Serializer> serializer = new(() =>
        model.IsCollectible || catalog.Admitted.Any(type => type.IsCollectible)
            ? Create(catalog)
            : Shared.GetOrAdd(string.Join(' ', catalog.Admitted.Select(type => type.TypeHandle.Value).Order()), _ =>
                Create(catalog)
            )
    );

    public unsafe byte[] Write(object?[] values)
    {
        byte top;
        using var stream = new GuardedStream(&top);
        var session = new SerializerSession(serializer.Value);

        // Hyperion knows an object again by its Equals, which would make two equal ones into one.
        WrittenIn(session) = new Dictionary<object, int>(ReferenceEqualityComparer.Instance);
        serializer.Value.Serialize(values, stream, session);
        return stream.ToArray();
    }

    public object?[] Read(ReadOnlySpan<byte> bytes)
    {
        // Hyperion finds types by name; an uploaded model's are only in its own load context.
        using AssemblyLoadContext.ContextualReflectionScope scope = AssemblyLoadContext.EnterContextualReflection(
            model
        );
        try
        {
            object?[] values = serializer.Value.Deserialize<object?[]>(new MemoryStream(bytes.ToArray()));

            // Hyperion reads a Type without asking any factory. No admitted field can hold one, so it can only be here.
            return values.OfType<Type>().Any()
                ? throw new InvalidDataException("A type is no value of a model's state or payloads.")
                : values;
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            throw new InvalidDataException(error.GetBaseException().Message, error);
        }
    }

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_objects")]
    private static extern ref Dictionary<object, int> WrittenIn(SerializerSession session);

    private static Serializer Create(TypeCatalog catalog) =>
        new(
            SerializerOptions
                .Default.WithPreserveObjectReferences(true)
                .WithSerializerFactory([new FieldByField(catalog)])
        );

    /// <summary>
    /// Hyperion recurses along references, and writes a byte for each. Overflowing the stack would end the process,
    /// so writing may use only so little of it that any thread can read the result.
    /// </summary>
    private sealed unsafe class GuardedStream(byte* top) : MemoryStream
    {
        private const int MaxStackBytes = 384 << 10;

        public override void WriteByte(byte value)
        {
            byte here;
            if (top - &here > MaxStackBytes)
            {
                throw new InvalidDataException(
                    "A chain of objects in a component's state is too long to copy. "
                        + "Keep its links in a StateList<T> or List<T>."
                );
            }

            base.WriteByte(value);
        }
    }

    /// <summary>
    /// Asked before Hyperion's own factories, about every type and before any instance exists. Those rebuild a
    /// collection from its items, which reverses a stack and drops a subclass's fields; this one copies fields.
    /// </summary>
    private sealed class FieldByField(TypeCatalog catalog) : ValueSerializerFactory
    {
        public override bool CanSerialize(Serializer serializer, Type type) =>
            catalog.IsAdmitted(type)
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
