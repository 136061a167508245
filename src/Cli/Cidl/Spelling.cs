namespace Warpline.Cli.Cidl;

/// <summary>How CIDL's names and types are written in C#.</summary>
internal static class Spelling
{
    private static readonly string[] Primitives =
    [
        "bool",
        "byte",
        "char",
        "short",
        "int",
        "uint",
        "long",
        "ulong",
        "float",
        "double",
        "string",
    ];

    private static readonly HashSet<string> Keywords =
    [
        .. (
            "abstract as base bool break byte case catch char checked class const continue decimal default "
            + "delegate do double else enum event explicit extern false finally fixed float for "
            + "foreach goto if implicit in int interface internal is lock long namespace new null object "
            + "operator out override params private protected public readonly ref return sbyte sealed "
            + "short sizeof stackalloc static string struct switch this throw true try typeof uint ulong "
            + "unchecked unsafe ushort using virtual void volatile while"
        ).Split(' '),
    ];

    /// <summary>The C# for a type that CIDL knows by itself, else null.</summary>
    public static string? BuiltIn(Token type)
    {
        if (Primitives.Contains(type.Text))
        {
            return type.Text;
        }

        return type.Is("distribution") ? "Distribution" : null;
    }

    public static string Pascal(Token name)
    {
        string[] words = name.Text.Split('_', StringSplitOptions.RemoveEmptyEntries);
        return string.Concat(words.Select(word => char.ToUpperInvariant(word[0]) + word[1..]));
    }

    public static string Camel(Token name)
    {
        string pascal = Pascal(name);
        string camel = char.ToLowerInvariant(pascal[0]) + pascal[1..];
        return Keywords.Contains(camel) ? "@" + camel : camel;
    }

    /// <summary>
    /// The type parameter that stands for a type which the file does not declare, such as TItem for ITEM.
    /// </summary>
    public static string TypeParameter(Token type) =>
        "T" + Pascal(type.Text.Any(char.IsLower) ? type : type with { Text = type.Text.ToLowerInvariant() });

    public static bool IsNamespace(string text) => text.Split('.').All(IsIdentifier);

    private static bool IsIdentifier(string word) =>
        word.Length > 0
        && !char.IsDigit(word[0])
        && word.All(c => char.IsLetterOrDigit(c) || c == '_')
        && !Keywords.Contains(word);
}
