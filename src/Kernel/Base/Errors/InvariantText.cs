using System.Globalization;
using System.Runtime.CompilerServices;

namespace Warpline;

/// <summary>
/// An interpolated string that is formatted the same in every culture. Unlike a <see cref="FormattableString"/>, it
/// may be written as several strings joined by +.
/// </summary>
[InterpolatedStringHandler]
internal ref struct InvariantText(int literalLength, int formattedCount)
{
    private DefaultInterpolatedStringHandler text = new(literalLength, formattedCount, CultureInfo.InvariantCulture);

    public void AppendLiteral(string value) => text.AppendLiteral(value);

    public void AppendFormatted<T>(T value, string? format = null) => text.AppendFormatted(value, format);

    /// <summary>The text. It can be taken only once.</summary>
    public string Take() => text.ToStringAndClear();
}
