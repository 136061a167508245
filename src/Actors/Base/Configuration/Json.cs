using System.Text.Json;
using System.Text.Json.Serialization;
using Warpline.Protocols;

namespace Warpline;

/// <summary>JSON for the store and for messages between nodes.</summary>
internal static class Json
{
    public static JsonSerializerOptions Options { get; } =
        new(JsonSerializerDefaults.Web)
        {
            NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
            RespectNullableAnnotations = true,
            Converters =
            {
                new ProtocolConverter(),
                new JsonStringEnumConverter(JsonNamingPolicy.KebabCaseLower, allowIntegerValues: false),
            },
        };

    public static string Write<T>(T value) => JsonSerializer.Serialize(value, Options);

    public static byte[] WriteBytes<T>(T value) => JsonSerializer.SerializeToUtf8Bytes(value, Options);

    public static T Read<T>(string text) =>
        JsonSerializer.Deserialize<T>(text, Options) ?? throw new JsonException("The document is null.");

    public static T Read<T>(ReadOnlySpan<byte> bytes) =>
        JsonSerializer.Deserialize<T>(bytes, Options) ?? throw new JsonException("The document is null.");

    /// <summary>Writes a protocol under the name that users type.</summary>
    private sealed class ProtocolConverter : JsonConverter<Protocol>
    {
        public override Protocol Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            ProtocolCatalog.Parse(reader.GetString() ?? "");

        public override void Write(Utf8JsonWriter writer, Protocol value, JsonSerializerOptions options) =>
            writer.WriteStringValue(value.NameOf());
    }
}
