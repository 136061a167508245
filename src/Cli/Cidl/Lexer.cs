using System.Text.RegularExpressions;

namespace Warpline.Cli.Cidl;

internal enum TokenKind
{
    Word,
    Number,
    Text,
    Symbol,
    End,
}

/// <summary>A piece of CIDL. Lines and columns count from 1.</summary>
internal sealed record Token(TokenKind Kind, string Text, string File, int Line, int Column)
{
    public bool Is(string text) =>
        Kind is TokenKind.Word or TokenKind.Symbol && Text.Equals(text, StringComparison.OrdinalIgnoreCase);

    public ModelException Error(string message) => new($"{File}, line {Line}, column {Column}: {message}");

    public override string ToString() => Kind == TokenKind.End ? "the end of the file" : InputFile.Quote(Text);
}

/// <summary>Cuts CIDL into tokens, and drops white space and comments.</summary>
internal static partial class Lexer
{
    public const int MaxBytes = 1 << 20;
    public const int MaxName = 200;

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
                throw Here(TokenKind.Symbol, "")
                    .Error(
                        text.AsSpan(at).StartsWith("/*") ? "This comment has no end. Close it with */."
                        : text[at] == '"' ? "This text has no closing quote on its line."
                        : $"{(char.IsControl(text[at]) ? $"The character U+{(int)text[at]:X4}" : $"'{text[at]}'")} "
                            + $"has no meaning in CIDL. Remove it."
                    );
            }

            if (!match.Groups["skip"].Success)
            {
                tokens.Add(
                    Here(Enum.GetValues<TokenKind>().First(kind => match.Groups[kind.ToString()].Success), match.Value)
                );
            }

            if (match.Groups["Word"].Length > MaxName)
            {
                throw tokens[^1].Error($"A name may have at most {MaxName} characters.");
            }

            for (int end = at + match.Length; at < end; at++)
            {
                if (text[at] == '\n')
                {
                    line = line + 1;
                    lineStart = at + 1;
                }
            }
        }

        tokens.Add(Here(TokenKind.End, ""));
        return tokens;

        Token Here(TokenKind kind, string spelling) => new(kind, spelling, file.Name, line, at - lineStart + 1);
    }
}
