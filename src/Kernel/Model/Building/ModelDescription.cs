using Warpline.CompilerServices;

namespace Warpline.Plans;

/// <summary>A model's description while it is being built.</summary>
internal sealed class ModelDescription(long seed)
{
    public const int MaxComponents = 1 << 30;

    private readonly Dictionary<string, GroupPlan> named = [];
    private readonly Dictionary<Type, Declarations> declarations = [];

    public long Seed => seed;

    public double Until { get; set; } = double.PositiveInfinity;

    public int MaxZeroDelayChain { get; set; } = 100_000;

    public bool DigestPayloadsByParts { get; set; }

    public int Components { get; private set; }

    public List<GroupPlan> Groups { get; } = [];

    public List<string> StopRules { get; } = [];

    /// <summary>Pairs of components that must be on one LP.</summary>
    public List<(int A, int B)> Together { get; } = [];

    /// <summary>Components that the model places itself: for each, its LP given the number of LPs.</summary>
    public Dictionary<int, Func<int, int>> Pins { get; } = [];

    public Nesting Nesting => field ??= new Nesting(this);

    public void CheckName(string name)
    {
        if (string.IsNullOrWhiteSpace(name) || name.Length > 200 || name.Any(char.IsControl))
        {
            throw new ModelException(
                "A component's name must have 1 to 200 characters, none of them a control character."
            );
        }

        if (named.ContainsKey(Nesting.Path + name) || Nesting.Composites.ContainsKey(Nesting.Path + name))
        {
            throw new ModelException($"Two groups are named '{Nesting.Path}{name}'. Give each its own name.");
        }
    }

    public GroupPlan Add(string name, int count, Type type, Func<int, Component> factory, bool single)
    {
        CheckName(name);
        if (count < 0 || count > MaxComponents - Components)
        {
            throw new ModelException(
                $"The group {name} cannot have {count} members. A model holds from 0 to {MaxComponents} components."
            );
        }

        var group = new GroupPlan(Nesting.Path + name, Components, count, type, DeclarationsOf(type), factory)
        {
            IsSingle = single,
            Family = Nesting.Family + name,
        };
        named.Add(group.Name, group);
        Groups.Add(group);
        Components += count;
        return group;
    }

    public Declarations DeclarationsOf(Type type)
    {
        if (!declarations.TryGetValue(type, out Declarations? declared))
        {
            declared = ComponentType.Read(type);
            declarations[type] = declared;
        }

        return declared;
    }

    /// <summary>Returns the group, if it belongs to this description.</summary>
    public GroupPlan Own(GroupPlan? group) =>
        group is not null && named.GetValueOrDefault(group.Name) == group
            ? group
            : throw new ModelException(
                "A port or group was not made by this call of Build. Do not keep references between builds."
            );

    public void Categorise(GroupPlan group, IEnumerable<string> categories, IEnumerable<string>? except)
    {
        Own(group).Categories = [.. categories];
        group.Uncategorised = [.. except ?? []];
        if (group.Categories.Any(name => string.IsNullOrWhiteSpace(name) || name.Any(char.IsControl)))
        {
            throw new ModelException($"Each category of {group.Name} needs a name with no control character.");
        }
    }

    public void Connect(Endpoint from, Endpoint to, double lookahead)
    {
        foreach (Endpoint start in from.Parts)
        {
            Own(start.Member.Group)
                .Connect(start.Member.Index, start.Port.Number, new Wire(start.Element, to, lookahead));
        }
    }

    public void Connect(Endpoint from, WiringRule rule) => Own(from.Member.Group).Connect(from.Port.Number, rule);
}
