using System.Reflection;
using System.Runtime.CompilerServices;
using Warpline.Types;

namespace Warpline.Statistics;

/// <summary>One column of an output file.</summary>
/// <param name="Name">Its heading.</param>
/// <param name="Path">The fields and properties that lead from a row to its value. None if that is the row.</param>
internal sealed record Column(string Name, MemberInfo[] Path)
{
    private const BindingFlags Public = BindingFlags.Instance | BindingFlags.Public;

    /// <summary>A tuple keeps this many items itself, and the others in a further tuple.</summary>
    private const int ItemsInTuple = 7;

    /// <summary>
    /// The columns of a type of row: a tuple's items; else the public properties; else the public fields. A number, a
    /// date, a text or a list is one column.
    /// </summary>
    public static Column[] Of(Type row, IList<string?>? tupleNames)
    {
        Column[] columns = row switch
        {
            _ when IsOneValue(Nullable.GetUnderlyingType(row) ?? row) => [],
            _ when IsTuple(row) =>
            [
                .. Enumerable
                    .Range(0, LengthOf(row))
                    .Select(item => OfItem(row, item, tupleNames?.ElementAtOrDefault(item))),
            ],
            _ => OfMembers(row),
        };
        return columns.Length > 0 ? columns : [new Column("value", [])];
    }

    private static bool IsOneValue(Type row) =>
        row.IsPrimitive || row.IsEnum || IsNumberOrDate(row) || Csv.IsList(row) || row == typeof(string);

    // Complex numbers and vectors can be formatted too, but their parts are better as columns.
    private static bool IsNumberOrDate(Type row) =>
        PlatformTypes.Contains(row)
        && row.IsAssignableTo(typeof(IFormattable))
        && row.IsAssignableTo(typeof(IComparable));

    private static bool IsTuple(Type row) =>
        row.IsValueType && row.IsAssignableTo(typeof(ITuple)) && PlatformTypes.Contains(row);

    private static int LengthOf(Type tuple)
    {
        Type[] items = tuple.GenericTypeArguments;
        return items.Length > ItemsInTuple ? ItemsInTuple + LengthOf(items[^1]) : items.Length;
    }

    private static Column OfItem(Type tuple, int item, string? name) =>
        new(Names.Kebab(name ?? $"Item{item + 1}"), PathTo(tuple, item));

    private static MemberInfo[] PathTo(Type tuple, int item)
    {
        FieldInfo field = tuple.GetField(item < ItemsInTuple ? $"Item{item + 1}" : "Rest")!;
        return item < ItemsInTuple ? [field] : [field, .. PathTo(field.FieldType, item - ItemsInTuple)];
    }

    private static Column[] OfMembers(Type row)
    {
        Column[] properties =
        [
            .. from property in row.GetProperties(Public)
            where property.GetIndexParameters().Length == 0
            orderby property.MetadataToken
            select new Column(Names.Kebab(property.Name), [property]),
        ];
        if (properties.Length > 0)
        {
            return properties;
        }

        return
        [
            .. row.GetFields(Public)
                .OrderBy(field => field.MetadataToken)
                .Select(field => new Column(Names.Kebab(field.Name), [field])),
        ];
    }
}
