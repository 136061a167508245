using System.Reflection;
using Warpline.Plans;

namespace Warpline.Composition;

/// <summary>
/// A model that a scenario puts together from compiled components. It is described wholly by settings, and its
/// assemblies are input files, so it is stored, submitted and resumed like any other. Keys that begin with $ give
/// the structure; the others are <c>component.parameter</c>.
/// </summary>
/// <remarks>A stored run names this class in full, so its name and namespace must not change.</remarks>
internal sealed class WiredModel : Model
{
    public const string Title = "$name";
    public const string Assemblies = "$assemblies";
    public const string Libraries = "$libraries";
    public const string Classes = "$class";
    public const string Counts = "$count";
    public const string Links = "$links";

    private readonly ComponentAssemblies assemblies = new();
    private readonly List<Part> parts = [];

    public override string Name => Settings?.Children.GetValueOrDefault(Title)?.Setting?.Value ?? "components";

    internal override Assembly Assembly => assemblies.First ?? base.Assembly;

    public override void Build(ModelBuilder model)
    {
        foreach (Part part in parts)
        {
            part.At.WithOrigin(() => Add(model.Description, part));
        }

        var finder = new PortFinder(model.Description);
        foreach (SettingTree link in Under(Links).Values)
        {
            link.WithOrigin(() => Connect(model.Description, finder, link));
        }
    }

    /// <summary>
    /// Components that give items different values of a property suggest that another should go by it.
    /// </summary>
    internal override IEnumerable<string> Warnings =>
        from part in parts
        from name in part.Factory.FunctionsLeftOut
        where
            parts.Select(other => other.Factory.Shown.GetValueOrDefault(name)).OfType<ValueType>().Distinct().Count()
            > 1
        select $"Components have different values of '{name}', but {part.Name} takes no notice of it. "
            + $"If it should, add {name} = {name} to its parameters.";

    internal override OrderedDictionary<string, object?> ShowParameters() =>
        new(parts.Select(part => KeyValuePair.Create(part.Name, (object?)part.Factory.Shown)));

    internal override void Bind(SettingTree settings, Func<Setting, string, InputFile> open)
    {
        foreach (string list in (string[])[Assemblies, Libraries])
        {
            foreach (SettingTree file in Under(list).Values)
            {
                file.WithOrigin(() => assemblies.Add(Text(file), path => open(file.Setting!, path), list == Libraries));
            }
        }

        settings.Nearest([Assemblies]).WithOrigin(assemblies.Complete);
        foreach ((string name, SettingTree node) in settings.Children)
        {
            bool isStructure = name is Title or Assemblies or Libraries or Classes or Counts or Links;
            if (!isStructure && !Under(Classes).ContainsKey(name))
            {
                throw SettingTree.Error(
                    node.Origin,
                    $"There is no component {InputFile.Quote(name)} to give a parameter to. "
                        + $"{Names.Suggest(name, Under(Classes).Keys)}"
                );
            }
        }

        foreach ((string name, SettingTree node) in Under(Classes))
        {
            Type type = node.WithOrigin(() => assemblies.FindPart(Text(node)));
            SettingTree? own = settings.Children.GetValueOrDefault(name);
            if (own?.Setting is { Value: not SettingTree.Empty })
            {
                throw SettingTree.Error(
                    own.Origin,
                    $"{name} is a component. Set one of its parameters, as in {name}.PARAMETER."
                );
            }

            int? count = Under(Counts).GetValueOrDefault(name) is { } size
                ? Number<int>($"The count of {name}", size)
                : null;
            parts.Add(new Part(name, count, new PartFactory(name, type, node, own, this, open), node));
        }
    }

    private static void Add(ModelDescription description, Part part)
    {
        int count = part.Count ?? 1;
        bool single = part.Count is null;
        PartFactory factory = part.Factory;
        if (factory.Type.IsAssignableTo(typeof(Composite)))
        {
            description.Nesting.Add(part.Name, count, _ => (Composite)factory.Make(), single);
        }
        else
        {
            description.Add(part.Name, count, factory.Type, _ => (Component)factory.Make(), single);
        }
    }

    private static string Text(SettingTree? node) =>
        node?.Setting?.Value ?? throw new ModelException("The scenario's structure is incomplete.");

    private static T Number<T>(string what, SettingTree node) =>
        node.WithOrigin(() => PlainValue.Parse<T>(what, Text(node)));

    /// <summary>Links one to many, many to one, or equal numbers in pairs.</summary>
    private static void Connect(ModelDescription description, PortFinder finder, SettingTree link)
    {
        Endpoint[] from = finder.Find(Text(link.Children.GetValueOrDefault("from")), inport: false);
        Endpoint[] to = finder.Find(Text(link.Children.GetValueOrDefault("to")), inport: true);
        double lookahead = link.Children.GetValueOrDefault("lookahead") is { } given
            ? PlainValue.Parse<double>("The lookahead", Text(given))
            : 0;
        if (from.Length != to.Length && from.Length != 1 && to.Length != 1)
        {
            throw new ModelException(
                $"{from.Length} outports cannot be paired with {to.Length} inports. "
                    + "Make the two sides equal with ranges such as [0..3], or one of them a single port."
            );
        }

        int count = from.Length == 1 ? to.Length : from.Length;
        for (int i = 0; i < count; i++)
        {
            Endpoint outport = from[i % from.Length];
            Endpoint inport = to[i % to.Length];
            foreach (Endpoint start in outport.Parts)
            {
                GroupPlan.Check(start, new Wire(start.Element, inport, lookahead), wires: 1);
            }

            description.Connect(outport, inport, lookahead);
        }
    }

    private OrderedDictionary<string, SettingTree> Under(string key) =>
        Settings?.Children.GetValueOrDefault(key)?.Children ?? [];

    private sealed record Part(string Name, int? Count, PartFactory Factory, SettingTree At);
}
