using System.Globalization;

namespace Warpline;

/// <summary>Reads numbers, truth values, enums, text and lists of them from the text of a setting.</summary>
internal static class PlainValue
{
    public static T Parse<T>(string what, string text) => (T)Parse(what, typeof(T), text);

    /// <param name="what">Begins the message of an error, as in "The parameter 'rate'".</param>
    /// <param name="type">The type of the value.</param>
    /// <param name="text">The value as it was written.</param>
    public static object Parse(string what, Type type, string text)
    {
        if (ItemType(type) is { } item)
        {
            return ParseList(what, item, text, (place, word) => Parse(place, item, word))
                ?? throw Wrong(what, KindOf(type), text);
        }

        string word = text.Trim();
        bool isNumber =
            double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
            && double.IsFinite(number);
        bool isWhole = isNumber && double.IsInteger(number);
        object? value = type switch
        {
            _ when type == typeof(string) => text,
            _ when type == typeof(double) => isNumber ? number : null,
            _ when type == typeof(int) => isWhole && Math.Abs(number) <= int.MaxValue ? (int)number : null,
            _ when type == typeof(long) && long.TryParse(word, CultureInfo.InvariantCulture, out long exact) => exact,
            _ when type == typeof(long) => isWhole && Math.Abs(number) < 1e18 ? (long)number : null,
            _ when type == typeof(bool) => word.ToLowerInvariant() switch
            {
                "true" or "yes" or "on" => true,
                "false" or "no" or "off" => false,
                _ => null,
            },
            { IsEnum: true } => Enum.GetNames(type)
                .Where(name => Names.Kebab(name).Equals(word, StringComparison.OrdinalIgnoreCase))
                .Select(name => Enum.Parse(type, name))
                .FirstOrDefault(),
            _ => throw new ModelException($"{what} has the type {type.Name}, which cannot be read from text."),
        };
        if (value is not null)
        {
            return value;
        }

        string hint = "";
        if (type == typeof(double) && word.Contains(','))
        {
            hint = " Write decimals with a point.";
        }
        else if (type == typeof(int) && isWhole)
        {
            hint = $" The limit is {int.MaxValue}.";
        }

        throw Wrong(what, KindOf(type), text, hint);
    }

    /// <summary>Reads a list in square brackets. Returns null if the text is no list.</summary>
    /// <param name="what">Begins the message of an error.</param>
    /// <param name="item">The type of the items.</param>
    /// <param name="text">The list as it was written.</param>
    /// <param name="parseItem">Reads one item, given how an error about it begins and its text.</param>
    public static Array? ParseList(string what, Type item, string text, Func<string, string, object> parseItem)
    {
        if (text.Trim() is not ['[', .. var inner, ']'])
        {
            return null;
        }

        List<string> words = CallSyntax.Split(inner, ',');
        var items = Array.CreateInstance(item, words.Count);
        foreach ((int at, string word) in words.Index())
        {
            items.SetValue(parseItem($"{what}, item {at + 1},", CallSyntax.Unquote(word)), at);
        }

        return items;
    }

    /// <summary>The type of a list's items, or null if the type is no list.</summary>
    public static Type? ItemType(Type type) =>
        type.IsGenericType && type.GetGenericTypeDefinition() == typeof(IReadOnlyList<>)
            ? type.GenericTypeArguments[0]
            : type.GetElementType();

    /// <summary>What kind of value a type takes, in words.</summary>
    public static string KindOf(Type type) =>
        type switch
        {
            _ when type == typeof(int) || type == typeof(long) => "a whole number",
            _ when type == typeof(double) => "a number",
            _ when type == typeof(bool) => "true or false",
            { IsEnum: true } => string.Join(" or ", Enum.GetNames(type).Select(Names.Kebab)),
            _ when ItemType(type) is { } item => ListOf(KindOf(item)),
            _ => "text",
        };

    public static string ListOf(string kind) => $"a list in [ ], each {kind}";

    public static ModelException Wrong(string what, string kind, string text, string hint = "") =>
        new($"{what} must be {kind}, not {InputFile.Quote(text)}.{hint}");
}
