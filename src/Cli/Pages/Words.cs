using System.Globalization;
using Warpline.Cli.Output;

namespace Warpline.Cli.Pages;

/// <summary>Figures as pages spell them.</summary>
internal static class Words
{
    public const string None = "–";

    private static readonly (double Size, string Suffix)[] Prefixes = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];

    /// <summary>Four digits, or all of a whole number.</summary>
    public static string Figure(double? value) =>
        value is { } number && double.IsFinite(number)
            ? ResultTable.Brief(Math.Abs(number) >= 1000 ? Math.Round(number) : number).Replace('E', 'e')
            : None;

    /// <summary>A few digits, as in 12.5M.</summary>
    public static string Short(double value, int digits = 3)
    {
        if (!double.IsFinite(value))
        {
            return None;
        }

        double rounded = double.Parse(Digits(value, digits), CultureInfo.InvariantCulture);
        (double size, string? suffix) = Array.Find(Prefixes, prefix => Math.Abs(rounded) >= prefix.Size);

        // 1005 is shorter than 1.005k.
        bool plain = suffix is null || Math.Abs(rounded) >= 1e15 || Math.Abs(rounded) < Math.Pow(10, digits);
        return plain ? Digits(rounded, Math.Max(3, digits)) : Digits(rounded / size, Math.Max(3, digits)) + suffix;
    }

    public static string Percent(double share) =>
        (100 * share).ToString(share is > 0 and < 0.0995 ? "0.0" : "0", CultureInfo.InvariantCulture) + "%";

    public static string Count(double count, string noun) => $"{Figure(count)} {noun}{(count == 1 ? "" : "s")}";

    public static string Duration(double seconds) =>
        seconds switch
        {
            < 100 => $"{Short(seconds, 2)} s",
            < 6000 => $"{Short(seconds / 60, 2)} min",
            < 172_800 => $"{Short(seconds / 3600, 2)} h",
            _ => $"{Short(seconds / 86_400, 2)} days",
        };

    private static string Digits(double value, int digits) =>
        (value + 0.0).ToString($"g{digits}", CultureInfo.InvariantCulture);
}
