using System.Reflection;
using System.Reflection.Emit;
using Warpline.Serialization;

namespace Warpline.Statistics;

/// <summary>Appends a row as a line of CSV.</summary>
internal delegate void RowFormat<TRow>(ref TRow row, ByteWriter to);

/// <summary>Compiles the code that writes one type of row. Reflection would cost several times a light event.</summary>
internal static class RowFormat
{
    private static readonly MethodInfo WriteCell = typeof(Csv).GetMethod(nameof(Csv.WriteCell))!;
    private static readonly MethodInfo WriteByte = typeof(ByteWriter)
        .GetMethod(nameof(ByteWriter.Write))!
        .MakeGenericMethod(typeof(byte));

    public static RowFormat<TRow> Compile<TRow>(Column[] columns)
    {
        var method = new DynamicMethod(
            "WriteRow",
            returnType: null,
            [typeof(TRow).MakeByRefType(), typeof(ByteWriter)],
            restrictedSkipVisibility: true
        );
        ILGenerator il = method.GetILGenerator();
        LocalBuilder separator = il.DeclareLocal(typeof(byte));
        foreach ((int place, Column column) in columns.Index())
        {
            Type value = EmitValue(il, typeof(TRow), column);
            il.Emit(OpCodes.Ldarg_1);
            il.Emit(OpCodes.Call, WriteCell.MakeGenericMethod(value));

            il.Emit(OpCodes.Ldc_I4, place < columns.Length - 1 ? (int)',' : '\n');
            il.Emit(OpCodes.Stloc, separator);
            il.Emit(OpCodes.Ldarg_1);
            il.Emit(OpCodes.Ldloca, separator);
            il.Emit(OpCodes.Call, WriteByte);
        }

        il.Emit(OpCodes.Ret);
        return method.CreateDelegate<RowFormat<TRow>>();
    }

    /// <summary>Pushes a column's value, and returns its type.</summary>
    private static Type EmitValue(ILGenerator il, Type row, Column column)
    {
        Type type = row;
        il.Emit(OpCodes.Ldarg_0);
        foreach (MemberInfo member in column.Path)
        {
            if (!type.IsValueType)
            {
                il.Emit(OpCodes.Ldind_Ref);
            }

            if (member is PropertyInfo property)
            {
                return EmitProperty(il, type, property);
            }

            var field = (FieldInfo)member;
            il.Emit(OpCodes.Ldflda, field);
            type = field.FieldType;
        }

        il.Emit(OpCodes.Ldobj, type);
        return type;
    }

    private static Type EmitProperty(ILGenerator il, Type owner, PropertyInfo property)
    {
        Type type = property.PropertyType;
        if (property.GetMethod is not { } getter || type.IsByRefLike || type.IsPointer)
        {
            throw new RuleException(
                $"{owner.Name}.{property.Name} cannot be a column, since its value cannot be read as an object. "
                    + $"Give it another type, or make it private."
            );
        }

        il.Emit(owner.IsValueType ? OpCodes.Call : OpCodes.Callvirt, getter);
        if (!type.IsByRef)
        {
            return type;
        }

        il.Emit(OpCodes.Ldobj, type.GetElementType()!);
        return type.GetElementType()!;
    }
}
