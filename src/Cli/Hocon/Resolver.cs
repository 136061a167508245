namespace Warpline.Cli.Hocon;

/// <summary>
/// Makes substitutions and joins values, one level at a time. A substitution names a key from the top of the
/// scenario and never an environment variable, so that a scenario means the same everywhere.
/// </summary>
internal sealed class Resolver(Section root)
{
    /// <summary>
    /// Substitutions can double a value again and again, so the work is limited. Each character of text counts as 1,
    /// and each step as <see cref="StepCost"/>.
    /// </summary>
    private const int MaxWork = 20_000_000;
    private const int StepCost = 20;
    private const int MaxDepth = 200;

    private long work;
    private int depth;

    /// <summary>The top-level keys that substitutions have named.</summary>
    public HashSet<string> Used { get; } = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>
    /// A node as a text, a list or a section, whose contents are still to be resolved. Null if it has no value.
    /// </summary>
    public HoconNode? Resolve(HoconNode node) => Guarded(node, () => node switch
            {
                Reference reference => Follow(reference),
                Joined joined => Join(joined),
                Layered layers => Overlay(layers),
                _ => node,
            });

    /// <summary>A text, or a list of them, as a setting's value.</summary>
    public string Spell(HoconNode value) => Guarded(value, () => Charge(value, TextOf(value)));

    /// <summary>Counts a text that was made from a node against the limit of work, and returns it.</summary>
    public string Charge(HoconNode node, string text)
    {
        work += text.Length;
        return Guarded(node, () => text);
    }

    private string TextOf(HoconNode value) =>
        value switch
        {
            TextNode text => text.Text,
            ListNode list => $"[{string.Join(", ", list.Items.Select(Resolve).OfType<HoconNode>().Select(SpellItem))}]",
            _ => throw value.At.Error(
                "A list cannot hold sections. Give each a name instead, as in stations { triage { … } }."
            ),
        };

    private string SpellItem(HoconNode item) => item is TextNode { Bare: false } ? $"\"{Spell(item)}\"" : Spell(item);

    /// <summary>Takes one step within the limits of depth and work. The limit of depth also catches cycles.</summary>
    private T Guarded<T>(HoconNode node, Func<T> step)
    {
        depth++;
        if (depth > MaxDepth)
        {
            throw node.At.Error("This value depends on itself, or on too long a chain of substitutions. Write it out.");
        }

        work += StepCost;
        if (work > MaxWork)
        {
            throw node.At.Error(
                "The scenario is too large once its substitutions are made. Keep long lists of values in a CSV file."
            );
        }

        T result = step();
        depth--;
        return result;
    }

    /// <summary>The later value wins, unless it is missing or both are sections.</summary>
    private HoconNode? Overlay(Layered layers) =>
        Resolve(layers.Over) switch
        {
            null => Resolve(layers.Under),
            Section over when Resolve(layers.Under) is Section under => Merge([under, over]),
            var over => over,
        };

    private HoconNode? Follow(Reference reference)
    {
        Used.Add(reference.Path[0]);
        HoconNode? node = root;
        foreach (string key in reference.Path)
        {
            var section = node as Section;
            node = section?.Fields.GetValueOrDefault(key) is { } field ? Resolve(field) : null;
            if (node is not null)
            {
                continue;
            }

            if (reference.Optional)
            {
                return null;
            }

            string path = InputFile.Quote(string.Join('.', reference.Path));
            IEnumerable<string> known = section?.Fields.Keys.AsEnumerable() ?? [];
            throw reference.At.Error($"There is no {path} to substitute. {Names.Suggest(key, known)}");
        }

        return node;
    }

    private HoconNode? Join(Joined joined)
    {
        HoconNode[] all = [.. joined.Parts.Select(Resolve).OfType<HoconNode>()];
        HoconNode[] parts = Array.FindAll(all, part => part is not TextNode { IsSpace: true });
        if (parts.Length == 0)
        {
            return null;
        }

        if (parts.All(part => part is TextNode))
        {
            return new TextNode(joined.At, string.Concat(all.Select(Spell)), Bare: false);
        }

        if (parts.All(part => part is Section))
        {
            return Merge([.. parts.Cast<Section>()]);
        }

        if (!parts.All(part => part is ListNode))
        {
            throw joined.At.Error(
                "This value mixes text, lists or sections. Put each key on a line of its own, or a comma between them."
            );
        }

        // Each item counts as a step, or lists could double with no limit.
        IEnumerable<HoconNode> items = parts.Cast<ListNode>().SelectMany(list => list.Items);
        return new ListNode(joined.At, [.. items.Select(item => Guarded(joined, () => item))]);
    }

    /// <summary>Leaves the sections as they are, since other substitutions may name them.</summary>
    private Section Merge(Section[] sections)
    {
        var merged = new Section(sections[^1].At);
        foreach ((string key, HoconNode field) in sections.SelectMany(section => section.Fields))
        {
            merged.Fields[key] = Guarded(merged, () =>
                merged.Fields.GetValueOrDefault(key) is { } under ? new Layered(under, field) : field
            );
        }

        return merged;
    }
}
