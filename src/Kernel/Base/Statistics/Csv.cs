using System.Buffers;
using System.Collections;
using System.Globalization;
using Warpline.Types;

namespace Warpline.Statistics;

/// <summary>Writes CSV the same way in every locale.</summary>
internal static class Csv
{
    // A fraction of a second is written only if there is one.
    private const string Time = "HH:mm:ss.FFFFFFF";
    private const string Date = "MM/dd/yyyy";

    /// <summary>A list may hold itself.</summary>
    private const int MaxListDepth = 8;

    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create(",\"\r\n");

    public static string Row(params IEnumerable<object?> values) => string.Join(',', values.Select(Cell)) + "\n";

    /// <summary>Whether a value is written as its items, in brackets. Such a type has no text of its own.</summary>
    public static bool IsList(Type type) =>
        type.IsArray || type.IsAssignableTo(typeof(IUndoableCollection)) || IsPlatformSequence(type);

    private static bool IsPlatformSequence(Type type) =>
        type != typeof(string) && PlatformTypes.Contains(type) && type.IsAssignableTo(typeof(IEnumerable));

    private static string Cell(object? value)
    {
        if (value is double.NaN)
        {
            return "";
        }

        string text = TextOf(value, depth: 0);

        // A spreadsheet would run text that starts like a formula.
        if (!IsQuantity(value) && text is ['=' or '+' or '-' or '@' or '\t' or '\r', ..])
        {
            text = "'" + text;
        }

        return text.AsSpan().ContainsAny(NeedQuotes)
            ? $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\""
            : text;
    }

    private static bool IsQuantity(object? value) =>
        value is IFormattable and not (char or Enum) && PlatformTypes.Contains(value.GetType());

    private static string TextOf(object? value, int depth) =>
        value switch
        {
            bool truth => truth ? "true" : "false",
            DateTime moment => moment.ToString($"{Date} {Time}", CultureInfo.InvariantCulture),
            DateTimeOffset moment => moment.ToString($"{Date} {Time} zzz", CultureInfo.InvariantCulture),
            TimeOnly time when time.Ticks % TimeSpan.TicksPerMinute != 0 => time.ToString(
                Time,
                CultureInfo.InvariantCulture
            ),
            IEnumerable items when IsList(items.GetType()) => TextOfList(items, depth),
            _ => Convert.ToString(value, CultureInfo.InvariantCulture) ?? "",
        };

    private static string TextOfList(IEnumerable items, int depth)
    {
        bool isUninitialised = PlatformTypes.IsImmutableArray(items.GetType()) && Shape.ReferenceAt(items, 0) is null;
        if (isUninitialised)
        {
            return "[]";
        }

        return depth == MaxListDepth
            ? "[…]"
            : $"[{string.Join(' ', items.Cast<object?>().Select(item => TextOf(item, depth + 1)))}]";
    }
}
