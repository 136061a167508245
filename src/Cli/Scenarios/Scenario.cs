using Warpline.Cli.Targets;

namespace Warpline.Cli.Scenarios;

/// <summary>A scenario file, in HOCON or JSON: a model, its parameters and the run's times and seed.</summary>
internal sealed class Scenario
{
    /// <summary>With all that it includes.</summary>
    public const int MaxBytes = 4 << 20;
    public const int MaxFiles = 100;

    private static readonly string[] Keys = ["model", "until", "warmup", "seed", "parameters", "approximate-time"];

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
        resolver = new Resolver(root = Load(path, read(path), 0));
    }

    /// <summary>Whether a TARGET is meant as a scenario: it is named like one, or is a file that is no code.</summary>
    public static bool IsNamedBy(string target) =>
        Path.GetExtension(target).ToLowerInvariant() switch
        {
            ".conf" or ".hocon" or ".json" => true,
            ".dll" or ".exe" or ".csproj" => false,
            _ => File.Exists(target)
                && !Target.Bundled.Any(type => Model.NameOf(type).Equals(target, StringComparison.OrdinalIgnoreCase)),
        };

    /// <summary>Reads a scenario and those that it includes.</summary>
    /// <param name="path">Its path.</param>
    /// <param name="read">Reads a file.</param>
    /// <param name="find">Finds a model by its name, or by the path of its code.</param>
    public static Target Read(string path, Func<string, byte[]> read, Func<string, Target> find) =>
        new Scenario(path, read).ToTarget(find);

    private static T Blame<T>(Place place, Func<T> step)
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
        if ((bytes += contents.Length) > MaxBytes || ++files > MaxFiles)
        {
            throw new ModelException(
                $"{path} takes the scenario past its limit of {MaxBytes >> 20} MB in {MaxFiles} files. "
                    + $"Keep data in a file that a parameter names."
            );
        }

        return new HoconParser(new InputFile(path, contents), Include).Read(depth);

        Section Include(Place place, string name, int nested)
        {
            string other = Path.Combine(place.Folder, name);
            return Load(other, Blame(place, () => read(other)), nested);
        }
    }

    private Target ToTarget(Func<string, Target> find)
    {
        TextNode? model = Text("model");
        TextNode? until = Text("until");
        TextNode? warmup = Text("warmup");
        TextNode? seed = Text("seed");
        Node? components = ReadWiring(model);
        string[] keys = components is null ? Keys : [.. Keys, .. Wiring.Keys];
        if (Value("parameters") is { } parameters)
        {
            Flatten(
                "",
                parameters as Section
                    ?? throw parameters.At.Error("'parameters' must be a section, as in parameters { rate = 2 }."),
                1
            );
        }

        (string? stray, Node? strayValue) = root.Fields.FirstOrDefault(field =>
            !keys.Contains(field.Key, StringComparer.OrdinalIgnoreCase) && !resolver.Used.Contains(field.Key)
        );
        if (model is null && components is null)
        {
            throw stray is not null
                ? Unknown(stray, strayValue, [])
                : new ModelException($"{root.At.File.Name} names no model. Add a line such as model = queueing.");
        }

        Target target = model is null
            ? new Target(typeof(Composition.WiredModel), [], new RunOptions())
            : Find(model, find);
        if (stray is not null)
        {
            throw Unknown(stray, strayValue, Parameter.Of(target.Type));
        }

        return target with
        {
            Settings = settings,
            FolderOf = folders.GetValueOrDefault,
            Options = new RunOptions
            {
                Until = Number<double>("until", until, time => time > 0, "above 0"),
                Warmup = Number<double>("warmup", warmup, time => time >= 0, "at least 0") ?? 0,
                ApproximateTime = Number<bool>("approximate-time", Text("approximate-time"), _ => true, "") ?? false,
                Seed = Number<long>("seed", seed, _ => true, "") ?? 1,
            },
        };
    }

    private static Target Find(TextNode model, Func<string, Target> find)
    {
        string beside = Path.Combine(model.At.Folder, model.Text);
        bool bundled = Target.Bundled.Any(type =>
            Model.NameOf(type).Equals(model.Text, StringComparison.OrdinalIgnoreCase)
        );
        return Blame(model.At, () =>
            find(
                !bundled
                && (Path.Exists(beside) || CodeTarget.Parse(beside) is not null || Path.HasExtension(model.Text))
                    ? beside
                    : model.Text
            )
        );
    }

    /// <summary>
    /// Reads the components that the scenario wires by itself, and returns their section if it has one.
    /// </summary>
    private Node? ReadWiring(TextNode? model)
    {
        if (model is not null || (Value("components") ?? Value("links") ?? Value("assemblies")) is not { } first)
        {
            return null;
        }

        Node components = Value("components")
            ?? throw first.At.Error(
                "This scenario has no components. Add a section such as components { sink { class = Sink } }."
            );
        new Wiring(resolver, Add, (name, parameters) => Flatten(name, parameters, 2)).Read(
            root.At,
            Value("assemblies"),
            components,
            Value("links")
        );
        return components;

        void Add(string key, string value, Place at)
        {
            settings.Add(new Setting(key, value, at.ToString()));
            folders[settings[^1]] = at.Folder;
        }
    }

    private static ModelException Unknown(string key, Node value, Parameter[] parameters) =>
        value.At.Error(
            $"A scenario has no key {InputFile.Quote(key)}. "
                + (
                    parameters.Any(parameter => parameter.Name.Equals(key, StringComparison.OrdinalIgnoreCase))
                        ? $"Did you mean 'parameters.{key}'?"
                    : Wiring.Keys.Contains(key, StringComparer.OrdinalIgnoreCase)
                        ? "It names a model or wires components, and not both. Add the model as one of the components."
                    : Names.Suggest(key, [.. Keys, .. Wiring.Keys])
                )
        );

    private static T? Number<T>(string key, TextNode? node, Func<T, bool> allowed, string need)
        where T : struct =>
        node is null ? null
        : Blame(node.At, () =>
            (T)Parameter.Parse($"'{key}'", typeof(T), node.Text, _ => throw new NotSupportedException())
        )
            is var number
        && allowed(number)
            ? number
        : throw node.At.Error($"'{key}' must be {need}, not {node.Text.Trim()}.");

    private Node? Value(string key) =>
        root.Fields.GetValueOrDefault(key) is { } node
        && resolver.Resolve(node) is { } value and not TextNode { IsNull: true }
            ? value
            : null;

    private TextNode? Text(string key) =>
        Value(key) is { } value
            ? value is TextNode text
                ? text with
                {
                    Text = text.Text.Trim(),
                }
                : throw value.At.Error($"'{key}' takes one value, not a list or a section.")
            : null;

    /// <summary>A section gets a setting of its own, so that an error in its key has its line.</summary>
    private void Flatten(string prefix, Section section, int depth)
    {
        if (depth > HoconParser.MaxNesting)
        {
            throw section.At.Error(
                $"Keys may be nested at most {HoconParser.MaxNesting} deep. Does this section contain itself?"
            );
        }

        foreach ((string name, Node field) in section.Fields)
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
