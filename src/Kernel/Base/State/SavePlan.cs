using System.Reflection;
using System.Reflection.Emit;
using Warpline.Types;
using Warpline.Undo;

namespace Warpline.State;

/// <summary>Copies one object's fields into a log, and shows the saver what it refers to.</summary>
internal delegate void SaveCode(object value, ref FieldLog log, GraphSaver saver);

/// <summary>How the objects of one type are saved for rollback, with code that is compiled for the type.</summary>
internal sealed class SavePlan : ITypeAttachment<SavePlan>
{
    private readonly ObjectType type;

    private SavePlan(ObjectType type, TypeCatalog catalog)
    {
        this.type = type;
        bool hasFields = type.Kind == ObjectKind.Fields && !type.HasFixedFields;
        Fields = new FieldSet(
            hasFields ? Array.FindAll(type.Layout.Leaves, leaf => leaf.Field?.IsInitOnly != true) : []
        );
        FollowedInWholeCopy = type.Layout.Mutable;
        Followed = Array.FindAll(type.Layout.Mutable, slot => !LogsItself(slot.Declared, catalog));
    }

    /// <summary>The fields that can be assigned.</summary>
    public FieldSet Fields { get; }

    /// <summary>
    /// The references, of the object or of each element, that may lead to something which needs a copy.
    /// </summary>
    public Slot[] Followed { get; }

    /// <summary>The same, if the collections that could log their changes are copied instead.</summary>
    public Slot[] FollowedInWholeCopy { get; }

    public SaveCode Code => field ??= Compile(Followed);

    public SaveCode CodeForWholeCopy => field ??= Compile(FollowedInWholeCopy);

    public static SavePlan For(ObjectType type, TypeCatalog catalog) => new(type, catalog);

    /// <summary>
    /// Whether all that a variable of this type can reach is immutable, or logs its own changes.
    /// </summary>
    public static bool LogsItself(Type declared, TypeCatalog catalog) =>
        declared.IsAssignableTo(typeof(ISelfSaving))
        || (
            declared.IsSealed
            && StateCollection.ItemType(declared) is { } item
            && Shape
                .OfVariable(item)
                .Where(leaf => leaf.Reference is not null)
                .Select(catalog.SlotOf)
                .All(slot => slot.IsImmutable || LogsItself(slot.Declared, catalog))
        );

    private static void EmitLoad(ILGenerator il, int offset)
    {
        il.Emit(OpCodes.Ldarg_1);
        il.Emit(OpCodes.Ldc_I4, offset);
        il.Emit(OpCodes.Call, typeof(Shape).GetMethod(nameof(Shape.ReferenceAt), [typeof(object), typeof(int)])!);
        il.Emit(OpCodes.Ldind_Ref);
    }

    /// <summary>
    /// The offsets and counts become constants, and the calls are inlined, so a small object is saved by a few moves.
    /// The code names no type of the model's, and so does not keep its assemblies from unloading.
    /// </summary>
    private SaveCode Compile(Slot[] followed)
    {
        // A delegate with a target is called faster than one to a static method, so the first argument is there to be
        // bound.
        Type[] parameters = [typeof(object), typeof(object), typeof(FieldLog).MakeByRefType(), typeof(GraphSaver)];
        var method = new DynamicMethod(
            $"Save {type.Type.Name}",
            typeof(void),
            parameters,
            typeof(SavePlan).Module,
            skipVisibility: true
        );
        ILGenerator il = method.GetILGenerator();
        if (Fields.Words + Fields.References.Length > 0)
        {
            EmitSaveFields(il);
        }

        foreach (Slot slot in followed)
        {
            // No other object refers to the array inside a collection, so it is copied at once, with no test of whether
            // it has been seen.
            Type holder = slot.Leaf.Field!.DeclaringType!;
            bool isInnerArray =
                slot.Declared.IsArray && (type.IsUndoable || holder.Namespace == typeof(List<>).Namespace);
            il.Emit(OpCodes.Ldarg_3);
            EmitLoad(il, slot.Offset);
            if (isInnerArray)
            {
                il.Emit(OpCodes.Ldarg_2);
            }

            il.Emit(
                OpCodes.Call,
                typeof(GraphSaver).GetMethod(
                    isInnerArray ? nameof(GraphSaver.SaveInnerArray) : nameof(GraphSaver.Follow)
                )!
            );
        }

        il.Emit(OpCodes.Ret);
        return method.CreateDelegate<SaveCode>(string.Empty);
    }

    private void EmitSaveFields(ILGenerator il)
    {
        MethodInfo saveReference = typeof(FieldLog).GetMethod(nameof(FieldLog.SaveReference))!;

        // The object itself comes first, so that a restore knows where the fields belong.
        il.Emit(OpCodes.Ldarg_2);
        il.Emit(OpCodes.Ldarg_1);
        il.Emit(OpCodes.Call, saveReference);
        il.Emit(OpCodes.Ldarg_2);
        il.Emit(OpCodes.Ldarg_1);
        il.Emit(OpCodes.Ldc_I4, Fields.FirstWord);
        il.Emit(OpCodes.Ldc_I4, Fields.Words);
        il.Emit(OpCodes.Call, typeof(FieldLog).GetMethod(nameof(FieldLog.SaveWords))!);
        foreach (int offset in Fields.References)
        {
            il.Emit(OpCodes.Ldarg_2);
            EmitLoad(il, offset);
            il.Emit(OpCodes.Call, saveReference);
        }
    }
}
