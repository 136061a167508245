namespace Warpline.Models;

/// <summary>What the readers of input files share.</summary>
internal static class InputText
{
    /// <summary>
    /// The trimmed lines that are left when blank ones and # comments are taken out, numbered from 1.
    /// </summary>
    public static IEnumerable<(string Text, int Line)> Statements(this InputFile file) =>
        file.ReadLines()
            .Select((text, index) => (Text: text.Split('#', 2)[0].Trim(), Line: index + 1))
            .Where(line => line.Text.Length > 0);

    /// <inheritdoc cref="InputFile.Quote"/>
    public static string Quoted(this string text) => InputFile.Quote(text);
}
