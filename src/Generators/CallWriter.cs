using Microsoft.CodeAnalysis;

namespace Warpline.Generators;

/// <summary>Writes what lets a Type I component's inports be called synchronously.</summary>
internal static class CallWriter
{
    private const string At = "global::Warpline.CompilerServices.Invocation.At";

    /// <summary>The type that a link carries: a payload, or a call's argument and result.</summary>
    public static string Carried(ITypeSymbol?[] parts, Func<ITypeSymbol, string> spell)
    {
        string list = string.Join(", ", parts.Select(part => part is null ? ComponentWriter.Signal : spell(part)));
        return parts.Length == 1 ? list : $"global::Warpline.Call<{list}>";
    }

    public static void WriteAnswer(ComponentClass component, CodeWriter code, string hidden, Func<int, string> number)
    {
        if (component.Settles || component.Handlers.Count == 0 || component.Handlers.Any(handler => handler.IsTimer))
        {
            return;
        }

        code.Open(
            $"{hidden} protected override void DispatchCall(int __handler, int __index, ref byte "
                + $"__argument, ref byte __result)"
        );
        code.Open("switch (__handler)");
        for (int i = 0; i < component.Handlers.Count; i++)
        {
            Handler handler = component.Handlers[i];
            string?[] arguments =
            [
                handler.IsIndexed ? "__index" : null,
                handler.Payload is null ? null : $"{At}<{handler.Payload.Code()}>(ref __argument)",
            ];
            string result = handler.Method.ReturnsVoid
                ? ""
                : $"{At}<{handler.Method.ReturnType.Code()}>(ref __result) = ";
            code.Line($"case {number(i)}:");
            code.Line($"    {result}this.@{handler.Method.Name}({string.Join(", ", arguments.OfType<string>())});");
            code.Line("    return;");
        }

        code.Line("default:");
        code.Line("    base.DispatchCall(__handler, __index, ref __argument, ref __result);");
        code.Line("    return;");
        code.Close();
        code.Close();
    }
}
