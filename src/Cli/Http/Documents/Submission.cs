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
    private const int BufferBytes = 1 << 16;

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
            BundledRun run = await ReadJsonAsync<BundledRun>(request.Body) ?? throw Empty();
            return Pack(run);
        }

        // The first part describes the run, and each later part is one of its files.
        var parts = new MultipartReader(type.Boundary.ToString().Trim('"'), request.Body, BufferBytes);
        MultipartSection first = await parts.ReadNextSectionAsync() ?? throw Empty();
        Upload upload = await ReadJsonAsync<Upload>(first.Body) ?? throw Empty();
        RunSpec spec = upload.Spec;
        if (
            spec
                .Assemblies.Concat<object>(spec.Inputs)
                .Concat(spec.Symbols)
                .Concat(spec.Settings)
                .Any(entry => entry is null)
        )
        {
            throw new ModelException("The run has a null among its files or settings.");
        }

        HashSet<string> wanted = [.. spec.Hashes];
        Dictionary<string, byte[]> blobs = [];
        while (await parts.ReadNextSectionAsync() is { } part)
        {
            byte[] bytes = await ReadAllAsync(part.Body);
            string hash = Bundle.HashOf(bytes);
            if (wanted.Remove(hash))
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
        where T : class
    {
        string text = new InputFile("The request", await ReadAllAsync(body)).ReadText();
        return string.IsNullOrWhiteSpace(text) ? null : JsonSerializer.Deserialize<T>(text, Strict);
    }

    private static ModelException Empty() =>
        new(
            """The request names no run. Send JSON such as { "model": "mm1", "until": 1000 }, """
                + "or use 'warpline run --cluster'."
        );

    private static async Task<byte[]> ReadAllAsync(Stream body)
    {
        using var bytes = new MemoryStream();
        await body.CopyToAsync(bytes);
        return bytes.ToArray();
    }

    private static (string Name, Bundle Bundle) Pack(BundledRun run)
    {
        Type model = Target.FindBundled(run.Model)
            ?? throw new ModelException($"There is no bundled model '{run.Model}'. {Target.SuggestBundled(run.Model)}");
        var bundler = new Bundler(model, Flatten("", run.Parameters ?? []), RefuseFile);
        var asked = new RunOptions
        {
            Until = run.Until,
            Warmup = run.Warmup,
            Seed = run.Seed,
            PerComponent = run.PerComponent,
        };
        Bundle bundle = bundler.Pack(bundler.Plan(asked).Options, new ExecutionOptions());
        string name = run.Name ?? RunCatalog.NameFor(bundle.Spec.Model);
        RunSpec spec = run.ToAmendment().ApplyTo(bundle.Spec) with { Extensible = run.Name is not null };
        return (name, bundle with { Spec = spec });
    }

    private static byte[] RefuseFile(Setting setting, string path) =>
        throw new ModelException(
            $"The parameter '{setting.Key}' names a file, and a node reads none of its own. "
                + "Submit it with 'warpline run --cluster'."
        );

    /// <summary>Turns nested objects into settings with dotted keys.</summary>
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

    /// <summary>A request to run a bundled model. It takes the fields of a resume too.</summary>
    private sealed record BundledRun(
        string Model,
        string? Name = null,
        Dictionary<string, JsonElement>? Parameters = null,
        double Warmup = 0,
        long Seed = 1
    ) : Changes;
}
