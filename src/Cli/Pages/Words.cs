using System.Globalization;
using Warpline.Cli.Output;

namespace Warpline.Cli.Pages;

/// <summary>Figures as pages spell them.</summary>
internal static class Words
{
    public const string None = "–";

    /// <summary>From here on no prefix is large enough.</summary>
    private const double BeyondPrefixes = 1e15;

    /// <summary>A share below this would round to less than 10%, so it gets a decimal.</summary>
    private const double SmallShare = 0.0995;

    private const double Minute = 60;
    private const double Hour = 60 * Minute;
    private const double Day = 24 * Hour;

    private static readonly (double Size, string Suffix)[] Prefixes = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];

    /// <summary>Four digits, or all of a whole number.</summary>
    public static string Figure(double? value)
    {
        if (value is not { } number || !double.IsFinite(number))
        {
            return None;
        }

        double shown = Math.Abs(number) >= 1000 ? Math.Round(number) : number;
        return ResultTable.Brief(shown).Replace('E', 'e');
    }

    /// <summary>A few digits, as in 12.5M.</summary>
    public static string Short(double value, int digits = 3)
    {
        if (!double.IsFinite(value))
        {
            return None;
        }

        double rounded = double.Parse(Digits(value, digits), CultureInfo.InvariantCulture);
        (double size, string? suffix) = Array.Find(Prefixes, prefix => Math.Abs(rounded) >= prefix.Size);

        // A number whose digits are all shown gains nothing from a prefix: 1005 is shorter than 1.005k.
        bool isPlain =
            suffix is null || Math.Abs(rounded) >= BeyondPrefixes || Math.Abs(rounded) < Math.Pow(10, digits);

        // With fewer than three digits, 120 would be written with an exponent.
        int shownDigits = Math.Max(3, digits);
        return isPlain ? Digits(rounded, shownDigits) : Digits(rounded / size, shownDigits) + suffix;
    }

    public static string Percent(double share) =>
        (100 * share).ToString(share is > 0 and < SmallShare ? "0.0" : "0", CultureInfo.InvariantCulture) + "%";

    public static string Count(double count, string noun) => $"{Figure(count)} {noun}{(count == 1 ? "" : "s")}";

    public static string Duration(double seconds) =>
        seconds switch
        {
            < 100 => $"{Short(seconds, 2)} s",
            < 100 * Minute => $"{Short(seconds / Minute, 2)} min",
            < 2 * Day => $"{Short(seconds / Hour, 2)} h",
            _ => $"{Short(seconds / Day, 2)} days",
        };

    /// <summary>Adding 0 turns a negative zero into 0, which would otherwise be written "-0".</summary>
    private static string Digits(double value, int digits) =>
        (value + 0.0).ToString($"g{digits}", CultureInfo.InvariantCulture);
}
