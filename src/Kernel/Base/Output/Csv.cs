using System.Buffers;
using System.Collections;
using System.Globalization;
using System.Text;
using Warpline.Serialization;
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

    private static readonly SearchValues<byte> BytesThatNeedQuotes = SearchValues.Create(",\"\r\n"u8);

    public static string Row(params IEnumerable<object?> values) => string.Join(',', values.Select(Cell)) + "\n";

    /// <summary>Appends one cell as UTF-8. The usual types need no box and no string.</summary>
    public static void WriteCell<T>(T value, ByteWriter to)
    {
        if (typeof(T) == typeof(double))
        {
            if (!double.IsNaN((double)(object)value!))
            {
                to.WriteDigits((double)(object)value!);
            }
        }
        else if (typeof(T) == typeof(int))
        {
            to.WriteDigits((int)(object)value!);
        }
        else if (typeof(T) == typeof(long))
        {
            to.WriteDigits((long)(object)value!);
        }
        else if (value is string text)
        {
            int start = to.Length;
            to.WriteRawText(text);
            EscapeText(to, start);
        }
        else
        {
            to.WriteRawText(Cell(value));
        }
    }

    /// <summary>Makes a cell of the text that has been appended since <paramref name="start"/>.</summary>
    public static void EscapeText(ByteWriter to, int start)
    {
        ReadOnlySpan<byte> text = to.Written[start..];
        if (!text.IsEmpty && (StartsFormula((char)text[0]) || text.ContainsAny(BytesThatNeedQuotes)))
        {
            string cell = Cell(Encoding.UTF8.GetString(text));
            to.Length = start;
            to.WriteRawText(cell);
        }
    }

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

        if (text.Length > 0 && StartsFormula(text[0]) && !IsQuantity(value))
        {
            text = "'" + text;
        }

        return text.AsSpan().ContainsAny(NeedQuotes)
            ? $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\""
            : text;
    }

    /// <summary>A spreadsheet would run text that starts like a formula.</summary>
    private static bool StartsFormula(char first) => first is '=' or '+' or '-' or '@' or '\t' or '\r';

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
