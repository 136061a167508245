using System.Text.RegularExpressions;

namespace Warpline.Cli.Cidl;

/// <summary>Cuts CIDL into tokens, and drops white space and comments.</summary>
internal static partial class Lexer
{
    public const int MaxBytes = 1 << 20;
    public const int MaxName = 200;

    /// <summary>Every group but "skip" has the name of the <see cref="TokenKind"/> that it matches.</summary>
    [GeneratedRegex(
        """
            \G(?:(?<skip>\s+|//[^\n]*|/\*[\s\S]*?\*/)
            |(?<Word>[\p{L}_][\p{L}\p{Nd}_]*)
            |(?<Number>-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)
            |(?<Text>"[^"\n]*")
            |(?<Symbol>[{}()\[\];,&=]))
            """,
        RegexOptions.IgnorePatternWhitespace
    )]
    private static partial Regex Next { get; }

    public static List<Token> Read(InputFile file)
    {
        if (file.Contents.Length > MaxBytes)
        {
            throw new ModelException(
                $"{file.Name} is larger than the limit of {MaxBytes >> 20} MB for CIDL. Split it."
            );
        }

        string text = file.ReadText();
        List<Token> tokens = [];
        int at = 0;
        int line = 1;
        int lineStart = 0;
        while (at < text.Length)
        {
            Match match = Next.Match(text, at);
            if (!match.Success)
            {
                throw Here(TokenKind.Symbol, "").Error(WhyNoToken(text.AsSpan(at)));
            }

            if (!match.Groups["skip"].Success)
            {
                TokenKind matched = Enum.GetValues<TokenKind>().First(kind => match.Groups[kind.ToString()].Success);
                tokens.Add(Here(matched, match.Value));
            }

            if (match.Groups["Word"].Length > MaxName)
            {
                throw tokens[^1].Error($"A name may have at most {MaxName} characters.");
            }

            foreach (char c in match.ValueSpan)
            {
                at++;
                if (c == '\n')
                {
                    line++;
                    lineStart = at;
                }
            }
        }

        tokens.Add(Here(TokenKind.End, ""));
        return tokens;

        Token Here(TokenKind kind, string spelling) => new(kind, spelling, file.Name, line, at - lineStart + 1);
    }

    private static string WhyNoToken(ReadOnlySpan<char> rest)
    {
        if (rest.StartsWith("/*"))
        {
            return "This comment has no end. Close it with */.";
        }

        if (rest[0] == '"')
        {
            return "This text has no closing quote on its line.";
        }

        string character = char.IsControl(rest[0]) ? $"The character U+{(int)rest[0]:X4}" : $"'{rest[0]}'";
        return $"{character} has no meaning in CIDL. Remove it.";
    }
}
