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
    /// <summary>Whether this is the given keyword or symbol, in any letter case.</summary>
    public bool Is(string text) =>
        Kind is TokenKind.Word or TokenKind.Symbol && Text.Equals(text, StringComparison.OrdinalIgnoreCase);

    public ModelException Error(string message) => new($"{File}, line {Line}, column {Column}: {message}");

    public override string ToString() => Kind == TokenKind.End ? "the end of the file" : InputFile.Quote(Text);
}
