using System.Globalization;
using System.Net;
using System.Runtime.CompilerServices;
using System.Text;

namespace Warpline.Cli.Pages;

/// <summary>
/// Markup, written as an interpolated string. All in its holes is escaped unless it is markup itself, so users' text
/// stays text.
/// </summary>
/// <remarks>Interpolated strings that are joined by + count as one, so long markup can be split over lines.</remarks>
[InterpolatedStringHandler]
internal sealed class Html(int literalLength, int formattedCount)
{
    private const int TypicalHoleLength = 8;

    private readonly StringBuilder markup = new(literalLength + (TypicalHoleLength * formattedCount));

    /// <summary>Makes an interpolated string markup where the compiler would otherwise make it a string.</summary>
    public static Html Of(Html html) => html;

    public static Html Each<T>(IEnumerable<T> items, Func<T, Html?> show)
    {
        var all = new Html(0, 0);
        foreach (T item in items)
        {
            all.AppendFormatted(show(item));
        }

        return all;
    }

    public void AppendLiteral(string literal) => markup.Append(literal);

    public void AppendFormatted(Html? html) => markup.Append(html?.markup);

    public void AppendFormatted(string? text) => markup.Append(WebUtility.HtmlEncode(text));

    /// <summary>For coordinates and counts. Figures go through <see cref="Words"/>.</summary>
    public void AppendFormatted(double number, string format = "0.##") =>
        markup.Append(number.ToString(format, CultureInfo.InvariantCulture));

    public override string ToString() => markup.ToString();
}
