using System.Collections;
using System.Globalization;
using System.Reflection;
using System.Text;
using Warpline.Processes;
using Warpline.Statistics;
using Warpline.Types;

namespace Warpline.Plans;

/// <summary>
/// Spells any value briefly, for a person who is looking for a fault. It reads fields and runs none of the model's
/// code, since the value may be in any state.
/// </summary>
internal static class StateText
{
    private const int MaxDepth = 4;
    private const int MaxItems = 12;
    private const int MaxLength = 400;

    public static string Of(object? value)
    {
        var text = new StringBuilder();
        Append(text, value, depth: 0);
        return Names.OneLine(text.Length > MaxLength ? $"{text.ToString(0, MaxLength)}…" : text.ToString());
    }

    private static void Append(StringBuilder text, object? value, int depth)
    {
        if (OwnText(value) is { } own)
        {
            text.Append(own);
        }
        else if (depth == MaxDepth || text.Length > MaxLength)
        {
            text.Append('…');
        }
        else if (ItemsOf(value!) is { } items)
        {
            AppendItems(text, items, depth);
        }
        else
        {
            text.Append('(');
            foreach ((int place, FieldInfo field) in Shape.FieldsOf(value!.GetType()).Index())
            {
                text.Append(place > 0 ? ", " : "").Append(Shape.NameOf(field)).Append(" = ");
                Append(text, field.GetValue(value), depth + 1);
            }

            text.Append(')');
        }
    }

    private static void AppendItems(StringBuilder text, IEnumerable items, int depth)
    {
        int count = 0;
        text.Append('[');
        foreach (object? item in items)
        {
            if (count == MaxItems)
            {
                int? all = (items as ICollection)?.Count ?? (items as StateCollection)?.Size;
                text.Append(all is null ? ", …" : FormattableString.Invariant($", … {all} in all"));
                break;
            }

            Append(text.Append(count > 0 ? ", " : ""), item, depth + 1);
            count++;
        }

        text.Append(']');
    }

    /// <summary>
    /// The items of a collection of .NET's or Warpline's own. A query is left alone, since it runs code.
    /// </summary>
    private static IEnumerable? ItemsOf(object value) =>
        value is IEnumerable items
        && !value.GetType().IsValueType
        && Csv.IsList(value.GetType())
        && value.GetType().Namespace != "System.Linq"
            ? items
            : null;

    private static string? OwnText(object? value) =>
        value switch
        {
            null => "null",
            string words => $"\"{words}\"",
            bool truth => truth ? "true" : "false",
            Component => "the component",
            Delegate => "a function",
            RandomStream => "a random stream",
            Process process => $"the process {process}",
            Waitable wait => $"a {TypeCatalog.Spell(wait.GetType())} that is {(wait.IsDone ? "" : "not ")}done",
            Facility facility => facility.Describe(Of),
            Trigger trigger => FormattableString.Invariant($"a trigger with {trigger.Waiting} waiting"),
            Distribution
            or Arrivals
            or Shifts
            or InputFile when value.GetType().Assembly == typeof(StateText).Assembly => value.ToString(),
            IFormattable plain when value is Enum || PlatformTypes.Contains(value.GetType()) => plain.ToString(
                null,
                CultureInfo.InvariantCulture
            ),
            _ when value is ISelfSaving || Unsupported.Reason(value.GetType()) is not null =>
                $"a {TypeCatalog.Spell(value.GetType())}",
            _ => null,
        };
}
