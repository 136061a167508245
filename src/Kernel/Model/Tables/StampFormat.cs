using System.Globalization;
using System.Text.RegularExpressions;

namespace Warpline.Tables;

/// <summary>A format of time stamps that a user gives, with the codes of .NET or of strftime.</summary>
internal sealed partial class StampFormat
{
    private static readonly Dictionary<string, string> Codes = new()
    {
        ["%Y"] = "yyyy",
        ["%y"] = "yy",
        ["%m"] = "MM",
        ["%d"] = "dd",
        ["%e"] = "d",
        ["%b"] = "MMM",
        ["%B"] = "MMMM",
        ["%a"] = "ddd",
        ["%A"] = "dddd",
        ["%H"] = "HH",
        ["%I"] = "hh",
        ["%M"] = "mm",
        ["%S"] = "ss",
        ["%f"] = "FFFFFFF",
        ["%p"] = "tt",
        ["%z"] = "zzz",
        ["%F"] = "yyyy-MM-dd",
        ["%T"] = "HH:mm:ss",
    };

    private readonly string given;
    private readonly string[] patterns;
    private readonly string codes;

    public StampFormat(string given)
    {
        this.given = given;
        string pattern = given.Contains('%') ? Token.Replace(given, token => Translate(token.Value)) : given;
        codes = Literal.Replace(pattern, "");
        if (HasDate && !codes.Contains('y'))
        {
            pattern += " yyyy";
        }

        // People write a format with two digits, and their files often have one.
        patterns = [pattern, TwoDigits.Replace(pattern, "$1")];
    }

    public bool HasDate => codes.Contains('d');

    [GeneratedRegex("%.|.")]
    private static partial Regex Token { get; }

    [GeneratedRegex(@"\\.|'[^']*'")]
    private static partial Regex Literal { get; }

    [GeneratedRegex(@"(?<![A-Za-z])([MdHhms])\1(?![A-Za-z])")]
    private static partial Regex TwoDigits { get; }

    /// <summary>A stamp in a form that <see cref="TimeColumn"/> reads.</summary>
    public string Standard(InputFile file, string text, int line)
    {
        string whole = NumberColumn.IsDigits(text) ? text.PadLeft(codes.Length, '0') : text;
        whole += HasDate && !codes.Contains('y') ? $" {StampText.UnknownYear}" : "";
        const DateTimeStyles Styles = DateTimeStyles.AssumeUniversal | DateTimeStyles.AllowWhiteSpaces;
        if (
            !DateTimeOffset.TryParseExact(
                whole,
                patterns,
                CultureInfo.InvariantCulture,
                Styles,
                out DateTimeOffset stamp
            )
        )
        {
            throw file.Error(
                line,
                $"{InputFile.Quote(text)} does not have the format {InputFile.Quote(given)}. "
                    + "Fix the row, or write the format as in format='dd/MM/yyyy HH:mm:ss'."
            );
        }

        string clock = stamp.ToString("HH:mm:ss.fffffff", CultureInfo.InvariantCulture);
        string date = stamp.ToString("yyyy-MM-dd", CultureInfo.InvariantCulture);
        return (HasDate, codes.Any("Hh".Contains)) switch
        {
            (false, _) => clock,
            (true, false) => date,
            _ => codes.Any("zK".Contains) ? StampText.Of(stamp.UtcDateTime) : $"{date} {clock}",
        };
    }

    private static string Translate(string token) =>
        token.Length == 1 ? (char.IsLetter(token[0]) ? $"\\{token}" : token)
        : Codes.TryGetValue(token, out string? code) ? code
        : throw new ModelException(
            $"A format has no code {InputFile.Quote(token)}. Use {string.Join(" ", Codes.Keys)}."
        );
}
