using Warpline.Cli.Hocon;

namespace Warpline.Cli.Targets;

/// <summary>A scenario file, in HOCON or JSON: a model, its parameters and the run's times and seed.</summary>
internal sealed class Scenario
{
    /// <summary>The limit on a scenario together with all the files that it includes.</summary>
    public const int MaxBytes = 4 << 20;
    public const int MaxFiles = 100;

    private static readonly string[] Keys =
    [
        "model",
        "until",
        "warmup",
        "seed",
        "parameters",
        "approximate-time",
        "resolution",
        "stop-when",
    ];

    private readonly Func<string, byte[]> read;
    private readonly Section root;
    private readonly Resolver resolver;
    private readonly List<Setting> settings = [];
    private readonly Dictionary<Setting, string> folders = [];
    private int bytes;
    private int files;

    private Scenario(string path, Func<string, byte[]> read)
    {
        this.read = read;
        root = Load(path, read(path), depth: 0);
        resolver = new Resolver(root);
    }

    /// <summary>Whether a TARGET is meant as a scenario: it is named like one, or is a file that is no code.</summary>
    public static bool IsNamedBy(string target) =>
        Path.GetExtension(target).ToLowerInvariant() switch
        {
            ".conf" or ".hocon" or ".json" => true,
            ".dll" or ".exe" or ".csproj" => false,
            _ => File.Exists(target) && Target.FindBundled(target) is null,
        };

    /// <summary>Reads a scenario and those that it includes.</summary>
    /// <param name="path">Its path.</param>
    /// <param name="read">Reads a file.</param>
    /// <param name="find">Finds a model by its name, or by the path of its code.</param>
    public static Target Read(string path, Func<string, byte[]> read, Func<string, Target> find) =>
        new Scenario(path, read).ToTarget(find);

    /// <summary>Takes a step, and adds the file and line to any error in it.</summary>
    private static T AtPlace<T>(Place place, Func<T> step)
    {
        try
        {
            return step();
        }
        catch (ModelException error)
        {
            throw place.Error(error.Message);
        }
    }

    private Section Load(string path, byte[] contents, int depth)
    {
        bytes += contents.Length;
        files++;
        if (bytes > MaxBytes || files > MaxFiles)
        {
            throw new ModelException(
                $"{path} takes the scenario past its limit of {MaxBytes >> 20} MB in {MaxFiles} files. "
                    + "Keep data in a file that a parameter names."
            );
        }

        return new HoconParser(new InputFile(path, contents), Include).Read(depth);

        Section Include(Place place, string name, int nested)
        {
            string other = Path.Combine(place.Folder, name);
            return Load(other, AtPlace(place, () => read(other)), nested);
        }
    }

    private Target ToTarget(Func<string, Target> find)
    {
        TextNode? model = Text("model");
        TextNode? until = Text("until");
        TextNode? warmup = Text("warmup");
        TextNode? seed = Text("seed");
        TextNode? resolution = Text("resolution");
        TextNode? stopWhen = Text("stop-when");
        bool isWired = model is null && ReadWiring();
        if (Value("parameters") is { } parameters)
        {
            Section section =
                parameters as Section
                ?? throw parameters.At.Error("'parameters' must be a section, as in parameters { rate = 2 }.");
            Flatten("", section, depth: 1);
        }

        // Any other key is a mistake, unless a substitution uses it as a variable.
        string[] keys = isWired ? [.. Keys, .. Wiring.Keys] : Keys;
        (string? unknownKey, HoconNode? unknownValue) = root.Fields.FirstOrDefault(field =>
            !keys.Contains(field.Key, StringComparer.OrdinalIgnoreCase) && !resolver.Used.Contains(field.Key)
        );
        if (model is null && !isWired)
        {
            throw unknownKey is not null
                ? Unknown(unknownKey, unknownValue, [])
                : new ModelException($"{root.At.File.Name} names no model. Add a line such as model = queueing.");
        }

        Target target = model is null
            ? new Target(typeof(Composition.WiredModel), [], new RunOptions())
            : Find(model, find);
        if (unknownKey is not null)
        {
            throw Unknown(unknownKey, unknownValue, Parameter.Of(target.Type));
        }

        // A scenario may have a variable named resolution, which is no setting.
        return target with
        {
            Settings = settings,
            FolderOf = folders.GetValueOrDefault,
            Options = new RunOptions
            {
                Until = ParseTime("until", until, time => time > 0, "above 0"),
                Warmup = ParseTime("warmup", warmup, time => time >= 0, "at least 0") ?? 0,
                ApproximateTime = Parse<bool>("approximate-time", Text("approximate-time")) ?? false,
                Seed = Parse<long>("seed", seed) ?? 1,
                Resolution = resolver.Used.Contains("resolution")
                    ? null
                    : ParseTime("resolution", resolution, time => time > 0, "above 0"),
                StopWhen = stopWhen?.Text,
            },
        };
    }

    /// <summary>A model's path is relative to the file that names it.</summary>
    private static Target Find(TextNode model, Func<string, Target> find)
    {
        string beside = Path.Combine(model.At.Folder, model.Text);
        bool isBundled = Target.FindBundled(model.Text) is not null;
        bool looksLikePath =
            Path.Exists(beside) || CodeTarget.Parse(beside) is not null || Path.HasExtension(model.Text);
        return AtPlace(model.At, () => find(looksLikePath && !isBundled ? beside : model.Text));
    }

    /// <summary>Reads the components that the scenario wires by itself. Returns false if it wires none.</summary>
    private bool ReadWiring()
    {
        HoconNode? first = Value("components") ?? Value("links") ?? Value("assemblies");
        if (first is null)
        {
            return false;
        }

        HoconNode components = Value("components")
            ?? throw first.At.Error(
                "This scenario has no components. Add a section such as components { sink { class = Sink } }."
            );
        var wiring = new Wiring(resolver, Add, (name, parameters) => Flatten(name, parameters, depth: 2));
        wiring.Read(root.At, Value("assemblies"), components, Value("links"));
        return true;

        void Add(string key, string value, Place at)
        {
            var setting = new Setting(key, value, at.ToString());
            settings.Add(setting);
            folders[setting] = at.Folder;
        }
    }

    private static ModelException Unknown(string key, HoconNode value, Parameter[] parameters) =>
        value.At.Error($"A scenario has no key {InputFile.Quote(key)}. {AdviceFor(key, parameters)}");

    private static string AdviceFor(string key, Parameter[] parameters)
    {
        if (parameters.Any(parameter => parameter.Name.Equals(key, StringComparison.OrdinalIgnoreCase)))
        {
            return $"Did you mean 'parameters.{key}'?";
        }

        if (Wiring.Keys.Contains(key, StringComparer.OrdinalIgnoreCase))
        {
            return "It names a model or wires components, and not both. Add the model as one of the components.";
        }

        return Names.Suggest(key, [.. Keys, .. Wiring.Keys]);
    }

    private static T? Parse<T>(string key, TextNode? node)
        where T : struct
    {
        if (node is null)
        {
            return null;
        }

        return AtPlace(node.At, () =>
            (T)Parameter.Parse($"'{key}'", typeof(T), node.Text, _ => throw new NotSupportedException())
        );
    }

    private static double? ParseTime(string key, TextNode? node, Func<double, bool> isAllowed, string requirement)
    {
        double? time = Parse<double>(key, node);
        if (time is { } given && !isAllowed(given))
        {
            throw node!.At.Error($"'{key}' must be {requirement}, not {node.Text.Trim()}.");
        }

        return time;
    }

    /// <summary>A top-level key's value, or null if it is missing or null.</summary>
    private HoconNode? Value(string key)
    {
        HoconNode? value = root.Fields.GetValueOrDefault(key) is { } field ? resolver.Resolve(field) : null;
        return value is TextNode { IsNull: true } ? null : value;
    }

    private TextNode? Text(string key) =>
        Value(key) switch
        {
            null => null,
            TextNode text => text with { Text = text.Text.Trim() },
            var other => throw other.At.Error($"'{key}' takes one value, not a list or a section."),
        };

    /// <summary>
    /// Turns nested sections into settings with dotted keys. A section gets a setting too, so that an error in its own
    /// key can name its line.
    /// </summary>
    private void Flatten(string prefix, Section section, int depth)
    {
        if (depth > HoconParser.MaxNesting)
        {
            throw section.At.Error(
                $"Keys may be nested at most {HoconParser.MaxNesting} deep. Does this section contain itself?"
            );
        }

        foreach ((string name, HoconNode field) in section.Fields)
        {
            if (resolver.Resolve(field) is not { } value || value is TextNode { IsNull: true })
            {
                continue;
            }

            var setting = new Setting(
                resolver.Charge(field, SettingTree.Join(prefix, name)),
                value is Section ? SettingTree.Empty : resolver.Spell(value),
                field.At.ToString()
            );
            settings.Add(setting);
            folders[setting] = value.At.Folder;
            if (value is Section inner)
            {
                Flatten(setting.Key, inner, depth + 1);
            }
        }
    }
}
