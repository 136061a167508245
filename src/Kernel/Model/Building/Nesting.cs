namespace Warpline.Plans;

/// <summary>The composites that were added under one name.</summary>
internal sealed record CompositeGroup(string Name, bool IsSingle, Composite[] Members)
{
    public string NameOf(int index) => IsSingle ? Name : $"{Name}[{index}]";
}

/// <summary>
/// Flattens composites into a model's description. Parts are numbered in the order they are added, as in a flat model.
/// </summary>
internal sealed class Nesting(ModelDescription description)
{
    public const int MaxDepth = 200;
    public const int MaxGroups = 1_000_000;

    private int depth;

    /// <summary>What begins the names of parts now being added, such as <c>site[2].</c></summary>
    public string Path { get; private set; } = "";

    /// <summary>
    /// The same with no indexes, such as <c>site.</c>, under which alike parts merge their statistics.
    /// </summary>
    public string Family { get; private set; } = "";

    public Dictionary<string, CompositeGroup> Composites { get; } = [];

    public T[] Add<T>(string name, int count, Func<int, T> create, bool single)
        where T : Composite
    {
        description.CheckName(name);
        if (count is < 0 or > MaxGroups)
        {
            throw new ModelException(
                $"There cannot be {count} of {Path}{name}. A model holds from 0 to {MaxGroups} composites; "
                    + "use AddGroup for more."
            );
        }

        if (depth == MaxDepth)
        {
            throw new ModelException(
                $"Composites may be nested at most {MaxDepth} deep. Does {typeof(T).Name} contain itself?"
            );
        }

        var members = new T[count];
        var group = new CompositeGroup(Path + name, single, members);
        Composites[group.Name] = group;
        string path = Path;
        string family = Family;
        double until = description.Until;
        int chain = description.MaxZeroDelayChain;
        depth++;
        for (int index = 0; index < count; index++)
        {
            if (Composites.Count + description.Groups.Count > MaxGroups)
            {
                throw new ModelException(
                    $"The composites in {group.Name} take the model past {MaxGroups} groups. "
                        + "Use AddGroup for parts that are alike."
                );
            }

            T member = create(index) ?? throw new ModelException($"The factory of {group.Name} returned null.");
            members[index] = member;
            if (index > 0 && member == members[0])
            {
                throw new ModelException($"The factory of {group.Name} must make a new composite each time.");
            }

            Path = group.NameOf(index) + ".";
            Family = $"{family}{name}.";
            Build(member, group.NameOf(index));

            chain = Math.Max(chain, description.MaxZeroDelayChain);
        }

        Path = path;
        Family = family;
        depth--;

        // The outermost model says when the run ends, but any composite may raise the limit on zero-delay chains.
        description.Until = until;
        description.MaxZeroDelayChain = chain;
        return members;
    }

    /// <summary>Lets a model that has outports run alone: what it sends to them goes nowhere.</summary>
    public static void Open(Model model)
    {
        foreach (CompositePort port in CompositePort.Of(model.GetType()).Where(port => !port.IsInport))
        {
            foreach (Endpoint end in port.Read(model, model.Name).SelectMany(end => end.Parts))
            {
                end.Member.Group.Open.Add((end.Member.Index, end.Port.Number));
            }
        }
    }

    /// <summary>Builds one composite, and checks its parameters before that and its ports after.</summary>
    private void Build(Composite composite, string name)
    {
        foreach (Parameter parameter in Parameter.Of(composite.GetType()))
        {
            parameter.Check(Path + parameter.Name, parameter.Get(composite));
        }

        composite.Build(new ModelBuilder(description));
        foreach (CompositePort port in CompositePort.Of(composite.GetType()))
        {
            port.Read(composite, name);
        }
    }
}
