namespace Warpline.Cli.Scenarios;

/// <summary>
/// Makes substitutions and joins values, one level at a time. A substitution names a key from the top of the
/// scenario and never an environment variable, so that a scenario means the same everywhere.
/// </summary>
internal sealed class Resolver(Section root)
{
    /// <summary>
    /// Substitutions can double a value again and again, so steps and characters are counted together.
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
    public Node? Resolve(Node node) => Guarded(node, () => node switch
            {
                Reference reference => Follow(reference),
                Joined joined => Join(joined),
                Layered layers => Resolve(layers.Over) switch
                {
                    null => Resolve(layers.Under),
                    Section over when Resolve(layers.Under) is Section under => Merge([under, over]),
                    var over => over,
                },
                _ => node,
            });

    /// <summary>A text, or a list of them, as a setting's value.</summary>
    public string Spell(Node value) => Guarded(value, () => Charge(
                value,
                value switch
                {
                    TextNode text => text.Text,
                    ListNode list =>
                        $"[{string.Join(", ", list.Items.Select(Resolve).OfType<Node>().Select(item => item is TextNode { Bare: false } quoted ? $"\"{Spell(quoted)}\"" : Spell(item)))}]",
                    _ => throw value.At.Error(
                        "A list cannot hold sections. Give each a name instead, as in stations { triage { … } }."
                    ),
                }
            ));

    public string Charge(Node node, string text)
    {
        work += text.Length;
        return Guarded(node, () => text);
    }

    private T Guarded<T>(Node node, Func<T> step)
    {
        if (++depth > MaxDepth)
        {
            throw node.At.Error("This value depends on itself, or on too long a chain of substitutions. Write it out.");
        }

        if ((work += StepCost) > MaxWork)
        {
            throw node.At.Error(
                "The scenario is too large once its substitutions are made. Keep long lists of values in a CSV file."
            );
        }

        T result = step();
        depth--;
        return result;
    }

    private Node? Follow(Reference reference)
    {
        Used.Add(reference.Path[0]);
        Node? node = root;
        foreach (string key in reference.Path)
        {
            var section = node as Section;
            node = section?.Fields.GetValueOrDefault(key) is { } field ? Resolve(field) : null;
            if (node is not null)
            {
                continue;
            }

            return reference.Optional
                ? null
                : throw reference.At.Error(
                    $"There is no {InputFile.Quote(string.Join('.', reference.Path))} to substitute. "
                        + $"{Names.Suggest(key, section?.Fields.Keys.AsEnumerable() ?? [])}"
                );
        }

        return node;
    }

    private Node? Join(Joined joined)
    {
        Node[] all = [.. joined.Parts.Select(Resolve).OfType<Node>()];
        Node[] parts = Array.FindAll(all, part => part is not TextNode { IsSpace: true });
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

        return new ListNode(
            joined.At,
            [.. parts.Cast<ListNode>().SelectMany(list => list.Items).Select(item => Guarded(joined, () => item))]
        );
    }

    /// <summary>Leaves the sections as they are, since other substitutions may name them.</summary>
    private Section Merge(Section[] sections)
    {
        var merged = new Section(sections[^1].At);
        foreach ((string key, Node field) in sections.SelectMany(section => section.Fields))
        {
            merged.Fields[key] = Guarded(merged, () =>
                merged.Fields.GetValueOrDefault(key) is { } under ? new Layered(under, field) : field
            );
        }

        return merged;
    }
}
