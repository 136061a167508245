using static Warpline.Generators.Snippets;

namespace Warpline.Generators;

/// <summary>
/// Writes the override that lets other components call a component's inports synchronously. Only a component with no
/// events of its own (Type I in Chen 2003) can be called.
/// </summary>
internal static class CallWriter
{
    private const string Parameters = "int __handler, int __index, ref byte __argument, ref byte __result";

    /// <summary>The kernel's method that gives a type to the untyped reference of an argument or result.</summary>
    private const string At = $"{Services}.Invocation.At";

    public static void Write(ComponentClass component, CodeWriter code)
    {
        bool hasOwnEvents =
            component.Settles || component.UsesProcesses || component.Handlers.Any(handler => handler.IsTimer);
        if (hasOwnEvents || component.Handlers.Count == 0)
        {
            return;
        }

        code.Open($"{Hidden} protected override void DispatchCall({Parameters})");
        code.Open("switch (__handler)");
        for (int i = 0; i < component.Handlers.Count; i++)
        {
            code.Line($"case {component.HandlerNumber(i)}:");
            code.IndentedLine(CallStatement(component.Handlers[i]));
            code.IndentedLine("return;");
        }

        code.Line("default:");
        code.IndentedLine("base.DispatchCall(__handler, __index, ref __argument, ref __result);");
        code.IndentedLine("return;");
        code.Close();
        code.Close();
    }

    private static string CallStatement(Handler handler)
    {
        string argument = $"{At}<{PayloadOf(handler)}>(ref __argument)";
        string call = Invoke(handler.Method!, handler, "__index", argument);
        if (handler.Method!.ReturnsVoid)
        {
            return $"{call};";
        }

        return $"{At}<{handler.Method.ReturnType.Code()}>(ref __result) = {call};";
    }
}
