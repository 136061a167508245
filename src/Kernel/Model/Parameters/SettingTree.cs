namespace Warpline;

/// <summary>
/// Settings arranged by the parts of their dotted keys. Letter case does not tell keys apart, and a later setting wins.
/// </summary>
internal sealed class SettingTree
{
    public const int MaxDepth = 32;

    /// <summary>The value that gives a section with nothing set in it.</summary>
    public const string Empty = "{}";

    private SettingTree(string key, string? origin)
    {
        Key = key;
        Origin = origin;
    }

    /// <summary>The whole dotted key, as it was first spelt.</summary>
    public string Key { get; }

    /// <summary>Where its value was written. If it has none, where its key first appeared.</summary>
    public string? Origin { get; private set; }

    public Setting? Setting { get; private set; }

    public OrderedDictionary<string, SettingTree> Children { get; } = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>Whether it is one of the words for no limit.</summary>
    public bool IsUnbounded =>
        Children.Count == 0
        && Setting?.Value.Trim().ToLowerInvariant() is "unbounded" or "infinite" or "infinity" or "inf" or "none";

    public static SettingTree Of(IEnumerable<Setting> settings)
    {
        var root = new SettingTree("", null);
        foreach (Setting setting in settings)
        {
            string[] parts = PartsOf(setting.Key);
            if (parts.Length is 0 or > MaxDepth || parts.Any(part => part.Length == 0 || part.Any(char.IsControl)))
            {
                throw Error(
                    setting.Origin,
                    $"{InputFile.Quote(setting.Key)} is not a key. "
                        + $"Write up to {MaxDepth} names with a dot between each two."
                );
            }

            SettingTree node = root;
            foreach (string part in parts)
            {
                if (!node.Children.TryGetValue(part, out SettingTree? child))
                {
                    child = new SettingTree(Join(node.Key, part), setting.Origin);
                    node.Children[part] = child;
                }

                node = child;
            }

            node.Setting = setting;
            node.Origin = setting.Origin;
            node.Children.Clear();
        }

        return root;
    }

    /// <summary>A key with one more part, which is put in quotes if it has dots, brackets or quotes.</summary>
    public static string Join(string key, string part)
    {
        string written = part.Any(".()[]'".Contains) ? $"\"{part}\"" : part;
        return key.Length == 0 ? written : $"{key}.{written}";
    }

    public static ModelException Error(string? origin, string message) =>
        new(origin is null ? message : $"{origin}: {message}");

    /// <summary>The node of a key, or of as much of it as was set.</summary>
    public SettingTree Nearest(IEnumerable<string> parts)
    {
        SettingTree node = this;
        foreach (string part in parts)
        {
            if (!node.Children.TryGetValue(part, out SettingTree? child))
            {
                break;
            }

            node = child;
        }

        return node;
    }

    /// <summary>Runs a step that concerns this setting, and adds its origin to any error.</summary>
    public T WithOrigin<T>(Func<T> step)
    {
        try
        {
            return step();
        }
        catch (ModelException error) when (Origin is not null)
        {
            throw Error(Origin, error.Message);
        }
    }

    /// <inheritdoc cref="WithOrigin{T}"/>
    public void WithOrigin(Action step) =>
        WithOrigin(() =>
        {
            step();
            return true;
        });

    private static string[] PartsOf(string key) => [.. CallSyntax.Split(key, '.').Select(CallSyntax.Unquote)];
}
