using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace Warpline.Generators;

/// <summary>The pieces of C# that several writers need.</summary>
internal static class Snippets
{
    /// <summary>The kernel's namespace for what only generated code calls.</summary>
    public const string Services = "global::Warpline.CompilerServices";

    /// <summary>The attribute that keeps a generated member out of an editor's completion list.</summary>
    public const string Hidden =
        "[global::System.ComponentModel.EditorBrowsable(global::System.ComponentModel.EditorBrowsableState.Never)]";

    /// <summary>The payload of a handler that takes none.</summary>
    private const string Signal = "global::Warpline.Signal";

    public static string PayloadOf(Handler handler) => handler.Payload?.Code() ?? Signal;

    /// <summary>
    /// The field that holds a timer's state, or the messages of a set. The suffix keeps it from clashing with another
    /// generated member if the handler has a name such as Outputs.
    /// </summary>
    public static string FieldOf(Handler handler) => $"__{handler.Member.Name}{(handler.IsTimer ? "Timer" : "Set")}";

    /// <summary>The type that a link carries: a payload, or a call's argument and result.</summary>
    public static string LinkType(ITypeSymbol?[] parts, Func<ITypeSymbol, string> format)
    {
        string list = string.Join(", ", parts.Select(part => part is null ? Signal : format(part)));
        return parts.Length == 1 ? list : $"global::Warpline.Call<{list}>";
    }

    /// <summary>A call of a method with a handler's parameters. It passes only those that the handler has.</summary>
    public static string Invoke(IMethodSymbol method, Handler handler, string index, string payload)
    {
        List<string> arguments = [];
        if (handler.IsIndexed)
        {
            arguments.Add(index);
        }

        if (handler.Payload is not null)
        {
            arguments.Add(payload);
        }

        return $"this.@{method.Name}({string.Join(", ", arguments)})";
    }

    /// <summary>The statement that schedules the class's hidden handler for the end of the instant.</summary>
    public static string ScheduleSettle(ComponentClass component) =>
        $"{Services}.Glue.Settle(this, ref __settling, {component.SettleNumber});";

    /// <summary>A list of type parameters or arguments in angle brackets, or nothing if it is empty.</summary>
    public static string TypeList(IEnumerable<string> types)
    {
        string list = string.Join(", ", types);
        return list.Length == 0 ? "" : $"<{list}>";
    }

    public static string Literal(object? value) =>
        value is null
            ? "null"
            : SymbolDisplay.FormatPrimitive(value, quoteStrings: true, useHexadecimalNumbers: false)!;
}
