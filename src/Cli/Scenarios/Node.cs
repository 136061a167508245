namespace Warpline.Cli.Scenarios;

/// <summary>A line of a scenario, or of a file that it includes.</summary>
internal readonly record struct Place(InputFile File, int Line)
{
    /// <summary>What paths that are written here are relative to.</summary>
    public string Folder => Path.GetDirectoryName(File.Name) ?? "";

    public ModelException Error(string message) => File.Error(Line, message);

    public override string ToString() => $"{File.Name}, line {Line}";
}

/// <summary>A HOCON value, with the place of its key.</summary>
internal abstract record Node(Place At);

/// <summary>A string, a number or a truth value. <paramref name="Bare"/> text had no quotes.</summary>
internal sealed record TextNode(Place At, string Text, bool Bare) : Node(At)
{
    public bool IsNull => Bare && Text.Equals("null", StringComparison.OrdinalIgnoreCase);

    public bool IsSpace => Bare && string.IsNullOrWhiteSpace(Text);
}

internal sealed record ListNode(Place At, IReadOnlyList<Node> Items) : Node(At);

/// <summary>A substitution, <c>${a.b}</c>.</summary>
internal sealed record Reference(Place At, IReadOnlyList<string> Path, bool Optional) : Node(At);

/// <summary>Values side by side, which make one text, list or section.</summary>
internal sealed record Joined(Place At, IReadOnlyList<Node> Parts) : Node(At);

/// <summary>A key given twice. Whether the values merge is known only once substitutions are made.</summary>
internal sealed record Layered(Node Under, Node Over) : Node(Over.At);

/// <summary>An object. Letter case does not tell its keys apart.</summary>
internal sealed record Section(Place At) : Node(At)
{
    public OrderedDictionary<string, Node> Fields { get; } = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>Gives a key a value. Two sections merge, and any other value replaces the one before.</summary>
    public void Put(string key, Node value)
    {
        Node? old = Fields.GetValueOrDefault(key);
        if (old is Section under && value is Section over)
        {
            foreach ((string name, Node field) in over.Fields)
            {
                under.Put(name, field);
            }
        }
        else
        {
            Fields[key] = old is null || value is TextNode or ListNode ? value : new Layered(old, value);
        }
    }
}
