using System.Buffers.Binary;
using System.Reflection;
using System.Reflection.Emit;

namespace Warpline.Checking;

/// <summary>Answers a few questions about a class from its compiled code.</summary>
internal static class CodeScan
{
    private const BindingFlags Own =
        BindingFlags.Public
        | BindingFlags.NonPublic
        | BindingFlags.Instance
        | BindingFlags.Static
        | BindingFlags.DeclaredOnly;

    /// <summary>Whether any code but a constructor or <c>Start</c> may read a field of a component.</summary>
    public static bool IsReadAfterStart(FieldInfo field)
    {
        if (!field.IsPrivate)
        {
            return true;
        }

        Type declaring = field.DeclaringType!.IsGenericType
            ? field.DeclaringType.GetGenericTypeDefinition()
            : field.DeclaringType;
        return MethodsOf(declaring)
            .Where(method => method.Name != "Start" || !method.IsVirtual)
            .SelectMany(method => Operands(method, OpCodes.Ldfld, OpCodes.Ldflda))
            .Any(used => used.Name == field.Name);
    }

    /// <summary>How many awaits the state machine of an async method has.</summary>
    public static int CountAwaits(Type machine) =>
        machine
            .GetMethods(Own)
            .SelectMany(method => Operands(method, OpCodes.Call, OpCodes.Callvirt))
            .Count(called => called.Name == "get_IsCompleted");

    private static IEnumerable<MethodInfo> MethodsOf(Type type) =>
        type.GetMethods(Own).Concat(type.GetNestedTypes(Own).SelectMany(MethodsOf));

    /// <summary>
    /// The members that some instructions name. Bytes inside another instruction's operand could look like one, but
    /// hardly ever with a valid token behind them.
    /// </summary>
    private static IEnumerable<MemberInfo> Operands(MethodInfo method, OpCode first, OpCode second)
    {
        byte[] code = method.GetMethodBody()?.GetILAsByteArray() ?? [];
        for (int at = 0; at + sizeof(int) < code.Length; at++)
        {
            if (
                (code[at] == first.Value || code[at] == second.Value)
                && TryResolve(method, code.AsSpan(at + 1)) is { } member
            )
            {
                yield return member;
            }
        }
    }

    private static MemberInfo? TryResolve(MethodInfo method, ReadOnlySpan<byte> token)
    {
        try
        {
            return method.Module.ResolveMember(
                BinaryPrimitives.ReadInt32LittleEndian(token),
                method.DeclaringType!.GetGenericArguments(),
                method.GetGenericArguments()
            );
        }
        catch (Exception error) when (error is ArgumentException or BadImageFormatException)
        {
            return null;
        }
    }
}
