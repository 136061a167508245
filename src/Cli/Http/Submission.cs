using System.Text.Json;
using System.Text.Json.Serialization;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.WebUtilities;
using Warpline.Bundles;
using Warpline.Cli.Targets;
using Warpline.Runs;

namespace Warpline.Cli.Http;

/// <summary>
/// The body of <c>POST /api/runs</c>: JSON that names a bundled model, or a multipart upload of a run and its files.
/// A file is known by its hash alone and never touches the node's disk, so no name in an upload can be a path.
/// </summary>
internal static class Submission
{
    private static readonly JsonSerializerOptions Strict = new(Json.Options)
    {
        UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow,
        RespectRequiredConstructorParameters = true,
        AllowDuplicateProperties = false,
    };

    public static HttpContent Write(string name, Bundle bundle)
    {
        var content = new MultipartContent { new ByteArrayContent(Json.WriteBytes(new Upload(name, bundle.Spec))) };
        foreach (byte[] blob in bundle.Blobs.Values)
        {
            content.Add(new ByteArrayContent(blob));
        }

        return content;
    }

    public static async Task<(string Name, Bundle Bundle)> ReadAsync(HttpRequest request)
    {
        if (request.GetTypedHeaders().ContentType is not { Boundary.Length: > 0 } type)
        {
            return Pack(await ReadJsonAsync<Order>(request.Body) ?? throw Empty());
        }

        var parts = new MultipartReader(type.Boundary.ToString().Trim('"'), request.Body, 1 << 16);
        Upload upload = await ReadJsonAsync<Upload>((await parts.ReadNextSectionAsync() ?? throw Empty()).Body)
            ?? throw Empty();
        RunSpec spec = upload.Spec;
        if (spec.Assemblies.Concat<object>(spec.Inputs).Concat(spec.Settings).Any(entry => entry is null))
        {
            throw new ModelException("The run has a null among its files or settings.");
        }

        HashSet<string> wanted = [.. spec.Hashes];
        Dictionary<string, byte[]> blobs = [];
        while (await parts.ReadNextSectionAsync() is { } part)
        {
            if (await ReadAllAsync(part.Body) is var bytes && Bundle.HashOf(bytes) is var hash && wanted.Remove(hash))
            {
                blobs[hash] = bytes;
            }
        }

        return wanted.Count == 0 && spec.Assemblies.Length > 0
            ? (upload.Name, new Bundle(spec, blobs))
            : throw new ModelException("The upload lacks its model's code or one of its files.");
    }

    /// <summary>A JSON body, or null if it is empty. A misspelt field is refused, not passed over.</summary>
    public static async Task<T?> ReadJsonAsync<T>(Stream body)
        where T : class =>
        new InputFile("The request", await ReadAllAsync(body)).ReadText() is var text && string.IsNullOrWhiteSpace(text)
            ? null
            : JsonSerializer.Deserialize<T>(text, Strict);

    private static ModelException Empty() =>
        new(
            """The request names no run. Send JSON such as { "model": "mm1", "until": 1000 }, or use 'warpline run --cluster'."""
        );

    private static async Task<byte[]> ReadAllAsync(Stream body)
    {
        using var bytes = new MemoryStream();
        await body.CopyToAsync(bytes);
        return bytes.ToArray();
    }

    private static (string Name, Bundle Bundle) Pack(Order order)
    {
        Type model = Target.Bundled.FirstOrDefault(type =>
            Model.NameOf(type).Equals(order.Model, StringComparison.OrdinalIgnoreCase)
        )
            ?? throw new ModelException(
                $"There is no bundled model '{order.Model}'. "
                    + $"{Names.Suggest(order.Model, Target.Bundled.Select(Model.NameOf))}"
            );
        var bundler = new Bundler(model, Flatten("", order.Parameters ?? []), (setting, _) =>
            throw new ModelException(
                $"The parameter '{setting.Key}' names a file, and a node reads none of its own. "
                    + $"Submit it with 'warpline run --cluster'."
            )
        );
        RunOptions options = bundler
            .Plan(
                new RunOptions
                {
                    Until = order.Until,
                    Warmup = order.Warmup,
                    Seed = order.Seed,
                    PerComponent = order.PerComponent,
                }
            )
            .Options;
        Bundle bundle = bundler.Pack(options, new ExecutionOptions());
        return (
            order.Name ?? RunCatalog.NameFor(bundle.Spec.Model),
            bundle with
            {
                Spec = order.ToAmendment().ApplyTo(bundle.Spec) with { Extensible = order.Name is not null },
            }
        );
    }

    private static IEnumerable<Setting> Flatten(
        string prefix,
        IEnumerable<KeyValuePair<string, JsonElement>> section
    ) =>
        section.SelectMany(entry =>
            entry.Value.ValueKind switch
            {
                JsonValueKind.Object => Flatten(
                    $"{prefix}{entry.Key}.",
                    entry.Value.EnumerateObject().Select(field => KeyValuePair.Create(field.Name, field.Value))
                ),
                JsonValueKind.Null => [],
                JsonValueKind.String => [new Setting(prefix + entry.Key, entry.Value.GetString()!)],
                _ => [new Setting(prefix + entry.Key, entry.Value.GetRawText())],
            }
        );

    private sealed record Upload(string Name, RunSpec Spec);

    /// <summary>A bundled model to run, with what a resume could change and what it could not.</summary>
    private sealed record Order(
        string Model,
        string? Name = null,
        Dictionary<string, JsonElement>? Parameters = null,
        double Warmup = 0,
        long Seed = 1
    ) : Changes;
}
