using System.Text.RegularExpressions;
using Warpline.Cli.Hocon;
using Warpline.Composition;

namespace Warpline.Cli.Targets;

/// <summary>
/// Turns a scenario's <c>assemblies</c>, <c>components</c> and <c>links</c> into the settings of a
/// <see cref="WiredModel"/>.
/// </summary>
/// <param name="resolver">Makes substitutions.</param>
/// <param name="add">Takes a setting's key and value, and where it was written.</param>
/// <param name="flatten">Takes a component's name and its parameters.</param>
internal sealed partial class Wiring(
    Resolver resolver,
    Action<string, string, Place> add,
    Action<string, Section> flatten
)
{
    public static readonly string[] Keys = ["assemblies", "components", "links"];

    private static readonly string[] ComponentKeys = ["class", "count", "parameters"];
    private static readonly string[] LinkKeys = ["from", "to", "lookahead"];

    /// <summary>The component library and the bundled models, which every scenario may use.</summary>
    public static string[] Libraries => [typeof(Library.Job).Assembly.Location, typeof(Models.Phold).Assembly.Location];

    [GeneratedRegex(@"^\p{L}[\p{L}\p{Nd}_-]{0,199}\z")]
    private static partial Regex Name { get; }

    public void Read(Place file, HoconNode? assemblies, HoconNode components, HoconNode? links)
    {
        add(WiredModel.Title, Path.GetFileNameWithoutExtension(file.File.Name), file);
        foreach ((int number, HoconNode path) in Items(assemblies).Index())
        {
            add($"{WiredModel.Assemblies}.{number}", Text(path, "An assembly"), path.At);
        }

        foreach ((int number, string path) in Libraries.Index())
        {
            add($"{WiredModel.Libraries}.{number}", path, file);
        }

        Section all =
            components as Section
            ?? throw components.At.Error("'components' must be a section, as in components { sink { class = Sink } }.");
        foreach ((string name, HoconNode field) in all.Fields)
        {
            if (resolver.Resolve(field) is { } component and not TextNode { IsNull: true })
            {
                ReadComponent(name, component, field.At);
            }
        }

        foreach ((int number, HoconNode link) in Items(links).Index())
        {
            ReadLink($"{WiredModel.Links}.{number}", link);
        }
    }

    private static string Text(HoconNode node, string what) =>
        (node as TextNode)?.Text.Trim()
        ?? throw node.At.Error($"{what} takes one value, not a list or a section. Put a name with brackets in quotes.");

    /// <summary>A list's items. A single value stands for a list of one.</summary>
    private IEnumerable<HoconNode> Items(HoconNode? node) =>
        node switch
        {
            null => [],
            ListNode list => list.Items.Select(resolver.Resolve).OfType<HoconNode>(),
            _ => [node],
        };

    private Dictionary<string, HoconNode> Fields(Section section, string[] known, string what, string advice = "")
    {
        Dictionary<string, HoconNode> fields = new(StringComparer.OrdinalIgnoreCase);
        foreach ((string key, HoconNode field) in section.Fields)
        {
            if (!known.Contains(key, StringComparer.OrdinalIgnoreCase))
            {
                throw field.At.Error($"{what} has no key {InputFile.Quote(key)}. {Names.Suggest(key, known)}{advice}");
            }

            if (resolver.Resolve(field) is { } value and not TextNode { IsNull: true })
            {
                fields[key] = value;
            }
        }

        return fields;
    }

    private void ReadComponent(string name, HoconNode component, Place at)
    {
        if (!Name.IsMatch(name))
        {
            throw at.Error(
                $"{InputFile.Quote(name)} cannot name a component. "
                    + "Use up to 200 letters, digits, - and _, and begin with a letter."
            );
        }

        Dictionary<string, HoconNode> fields = component is Section section
            ? Fields(section, ComponentKeys, "A component", " Its own parameters go in parameters { … }.")
            : new() { ["class"] = component };
        HoconNode type = fields.GetValueOrDefault("class")
            ?? throw at.Error($"The component {name} has no class. Add a line such as class = Sink.");
        add($"{WiredModel.Classes}.{name}", Text(type, "'class'"), type.At);
        if (fields.GetValueOrDefault("count") is { } count)
        {
            add($"{WiredModel.Counts}.{name}", Text(count, "'count'"), count.At);
        }

        if (fields.GetValueOrDefault("parameters") is { } parameters)
        {
            Section own =
                parameters as Section
                ?? throw parameters.At.Error("'parameters' must be a section, as in parameters { servers = 2 }.");
            flatten(name, own);
        }
    }

    private void ReadLink(string key, HoconNode link)
    {
        Dictionary<string, string> fields = link switch
        {
            Section section => Fields(section, LinkKeys, "A link")
                .ToDictionary(field => field.Key.ToLowerInvariant(), field => Text(field.Value, $"'{field.Key}'")),
            TextNode text when text.Text.Split(["->", "→"], StringSplitOptions.TrimEntries) is [var from, var to] =>
                new() { ["from"] = from, ["to"] = to },
            _ => [],
        };
        if (!fields.ContainsKey("from") || !fields.ContainsKey("to"))
        {
            throw link.At.Error(
                "Write a link as \"source.Out -> sink.In\", in quotes, "
                    + "or as { from = \"source.Out\", to = \"sink.In\", lookahead = 0.5 }."
            );
        }

        foreach ((string name, string value) in fields)
        {
            add($"{key}.{name}", value, link.At);
        }
    }
}
