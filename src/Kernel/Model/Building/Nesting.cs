namespace Warpline.Plans;

/// <summary>The composites that were added under one name.</summary>
internal sealed record CompositeGroup(string Name, bool IsSingle, Composite[] Members)
{
    public string NameOf(int index) => IsSingle ? Name : $"{Name}[{index}]";
}

/// <summary>
/// Flattens composites into a blueprint. Parts are numbered in the order they are added, as in a flat model.
/// </summary>
internal sealed class Nesting(ModelDescription blueprint)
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
        blueprint.CheckName(name);
        if (count is < 0 or > MaxGroups)
        {
            throw new ModelException(
                $"There cannot be {count} of {Path}{name}. A model holds from 0 to {MaxGroups} composites; "
                    + $"use AddGroup for more."
            );
        }

        if (depth == MaxDepth)
        {
            throw new ModelException(
                $"Composites may be nested at most {MaxDepth} deep. Does {typeof(T).Name} contain itself?"
            );
        }

        var members = new T[count];
        var group = Composites[Path + name] = new CompositeGroup(Path + name, single, members);
        string path = Path;
        string family = Family;
        double until = blueprint.Until;
        int chain = blueprint.MaxZeroDelayChain;
        depth++;
        for (int index = 0; index < count; index++)
        {
            if (Composites.Count + blueprint.Groups.Count > MaxGroups)
            {
                throw new ModelException(
                    $"The composites in {group.Name} take the model past {MaxGroups} groups. "
                        + $"Use AddGroup for parts that are alike."
                );
            }

            T member = members[index] = create(index)
                ?? throw new ModelException($"The factory of {group.Name} returned null.");
            if (index > 0 && member == members[0])
            {
                throw new ModelException($"The factory of {group.Name} must make a new composite each time.");
            }

            Path = group.NameOf(index) + ".";
            Family = $"{family}{name}.";
            foreach (Parameter parameter in Parameter.Of(member.GetType()))
            {
                parameter.Check(Path + parameter.Name, parameter.Get(member));
            }

            member.Build(new ModelBuilder(blueprint));
            foreach (CompositePort port in CompositePort.Of(member.GetType()))
            {
                port.Read(member, group.NameOf(index));
            }

            chain = Math.Max(chain, blueprint.MaxZeroDelayChain);
        }

        // The outermost model says when the run ends.
        Path = path;
        Family = family;
        blueprint.Until = until;
        blueprint.MaxZeroDelayChain = chain;
        depth--;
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
}
