using System.Collections;
using System.Globalization;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text;
using Warpline.Serialization;
using Warpline.Statistics;
using Warpline.Types;

namespace Warpline.Plans;

/// <summary>
/// Spells one type of payload for the trace. It reads fields and calls no <c>ToString</c> of the model's, which might
/// throw or follow the locale.
/// </summary>
internal sealed class PayloadText
{
    private const int MaxDepth = 4;
    private const int MaxItems = 32;

    private readonly Type type;

    /// <summary>
    /// The fields in order, with the structs among them opened. Null if the type is not spelt by fields.
    /// </summary>
    private readonly Step[]? steps;

    public PayloadText(Type type)
    {
        this.type = type;
        if (HasOnlyFields(type))
        {
            List<Step> found = [];
            string rest = AddFields(type, offset: 0, depth: 0, before: "", found);
            steps = [.. found, new Step(Encoding.UTF8.GetBytes(rest), Type: null, 0, 0)];
        }
    }

    /// <summary>Appends a payload as a cell.</summary>
    /// <param name="data">Its first field.</param>
    /// <param name="box">The payload, unless it is stored in its event.</param>
    /// <param name="to">The row.</param>
    public void Write(ref byte data, object? box, ByteWriter to)
    {
        if (steps is null)
        {
            WriteWhole(ref data, box, to);
            return;
        }

        int start = to.Length;
        foreach (Step step in steps)
        {
            to.WriteRaw(step.Before);
            WriteField(ref Unsafe.Add(ref data, step.Offset), step, to);
        }

        Csv.EscapeText(to, start);
    }

    private static void WriteField(ref byte data, Step step, ByteWriter to)
    {
        if (step.Type == typeof(double))
        {
            to.WriteDigits(Unsafe.ReadUnaligned<double>(ref data));
        }
        else if (step.Type == typeof(int))
        {
            to.WriteDigits(Unsafe.ReadUnaligned<int>(ref data));
        }
        else if (step.Type == typeof(long))
        {
            to.WriteDigits(Unsafe.ReadUnaligned<long>(ref data));
        }
        else if (step.Type is not null)
        {
            to.WriteRawText(Spell(RuntimeHelpers.Box(ref data, step.Type.TypeHandle), step.Depth));
        }
    }

    private static bool HasOwnText(Type type) =>
        type.IsPrimitive
        || type.IsEnum
        || type == typeof(string)
        || type == typeof(decimal)
        || type == typeof(DateTime)
        || type == typeof(DateTimeOffset)
        || type == typeof(TimeSpan)
        || type == typeof(Guid);

    private static bool HasOnlyFields(Type type) =>
        !HasOwnText(type)
        && !type.IsAssignableTo(typeof(IEnumerable))
        && Nullable.GetUnderlyingType(type) is null
        && !Shape.FieldsOf(type).Any(field => field.FieldType.IsPointer || field.FieldType.IsFunctionPointer);

    /// <summary>Adds a step for each field, and returns the text that is still to be written after the last.</summary>
    private static string AddFields(Type type, int offset, int depth, string before, List<Step> steps)
    {
        foreach ((int place, FieldInfo field) in Shape.FieldsOf(type).Index())
        {
            before += $"{(place == 0 ? "" : " ")}{NameOf(field)}=";
            int at = offset + Shape.OffsetOf(type, field);
            if (field.FieldType.IsValueType && depth + 1 < MaxDepth && HasOnlyFields(field.FieldType))
            {
                before = AddFields(field.FieldType, at, depth + 1, before + "(", steps) + ")";
                continue;
            }

            steps.Add(new Step(Encoding.UTF8.GetBytes(before), field.FieldType, at, depth + 1));
            before = "";
        }

        return before;
    }

    private static string NameOf(FieldInfo field) => Names.Kebab(Shape.NameOf(field));

    private static string Spell(object? value, int depth)
    {
        if (value is null || HasOwnText(value.GetType()))
        {
            return Convert.ToString(value, CultureInfo.InvariantCulture) ?? "";
        }

        if (depth == MaxDepth)
        {
            return "…";
        }

        // A collection is shown as its items. Only those of .NET and Warpline are enumerated, since that runs no
        // model's code.
        if (value is IEnumerable items && !value.GetType().IsValueType && Csv.IsList(value.GetType()))
        {
            object?[] first = [.. items.Cast<object?>().Take(MaxItems + 1)];
            string shown = string.Join(' ', first.Take(MaxItems).Select(item => Spell(item, depth + 1)));
            return first.Length > MaxItems ? $"[{shown} …]" : $"[{shown}]";
        }

        (string Name, object? Value)[] fields =
        [
            .. Shape.FieldsOf(value.GetType()).Select(field => (NameOf(field), field.GetValue(value))),
        ];
        if (value is IEnumerable && fields is [(_, null or Array) wrapped])
        {
            return Spell(wrapped.Value, depth);
        }

        string text = string.Join(' ', fields.Select(field => $"{field.Name}={Spell(field.Value, depth + 1)}"));
        return depth == 0 ? text : $"({text})";
    }

    private void WriteWhole(ref byte data, object? box, ByteWriter to)
    {
        if (type == typeof(double))
        {
            Csv.WriteCell(Unsafe.ReadUnaligned<double>(ref data), to);
        }
        else if (type == typeof(int))
        {
            Csv.WriteCell(Unsafe.ReadUnaligned<int>(ref data), to);
        }
        else
        {
            object? value = box ?? RuntimeHelpers.Box(ref data, type.TypeHandle);
            Csv.WriteCell(value?.GetType().IsPrimitive == true ? value : Spell(value, depth: 0), to);
        }
    }

    /// <summary>Some fixed text, and then the field of a type that lies at an offset, if there is a type.</summary>
    private sealed record Step(byte[] Before, Type? Type, int Offset, int Depth);
}
