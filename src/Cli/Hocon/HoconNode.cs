namespace Warpline.Cli.Hocon;

/// <summary>A line of a scenario, or of a file that it includes.</summary>
internal readonly record struct Place(InputFile File, int Line)
{
    /// <summary>What paths that are written here are relative to.</summary>
    public string Folder => Path.GetDirectoryName(File.Name) ?? "";

    public ModelException Error(string message) => File.Error(Line, message);

    public override string ToString() => $"{File.Name}, line {Line}";
}

/// <summary>A HOCON value, with the place of its key.</summary>
internal abstract record HoconNode(Place At);

/// <summary>A string, a number or a truth value. <paramref name="Bare"/> text had no quotes.</summary>
internal sealed record TextNode(Place At, string Text, bool Bare) : HoconNode(At)
{
    public bool IsNull => Bare && Text.Equals("null", StringComparison.OrdinalIgnoreCase);

    public bool IsSpace => Bare && string.IsNullOrWhiteSpace(Text);
}

internal sealed record ListNode(Place At, IReadOnlyList<HoconNode> Items) : HoconNode(At);

/// <summary>A substitution, <c>${a.b}</c>.</summary>
internal sealed record Reference(Place At, IReadOnlyList<string> Path, bool Optional) : HoconNode(At);

/// <summary>HOCON's concatenation: values side by side, which make one text, list or section.</summary>
internal sealed record Joined(Place At, IReadOnlyList<HoconNode> Parts) : HoconNode(At);

/// <summary>A key given twice. Whether the values merge is known only once substitutions are made.</summary>
internal sealed record Layered(HoconNode Under, HoconNode Over) : HoconNode(Over.At);

/// <summary>An object. Letter case does not tell its keys apart.</summary>
internal sealed record Section(Place At) : HoconNode(At)
{
    public OrderedDictionary<string, HoconNode> Fields { get; } = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>Gives a key a value. Two sections merge, and any other value replaces the one before.</summary>
    public void Put(string key, HoconNode value)
    {
        HoconNode? old = Fields.GetValueOrDefault(key);
        if (old is Section under && value is Section over)
        {
            foreach ((string name, HoconNode field) in over.Fields)
            {
                under.Put(name, field);
            }
        }
        else
        {
            bool replaces = value is TextNode or ListNode;
            Fields[key] = old is null || replaces ? value : new Layered(old, value);
        }
    }
}
