using static Warpline.Generators.Snippets;

namespace Warpline.Generators;

/// <summary>
/// Writes a component's scheduler, and its short names for the static methods of <c>Process</c>. Those are not members
/// of <c>Component</c>, where they would clash with the members of models that have no processes.
/// </summary>
internal static class ProcessWriter
{
    private const string Space = "global::Warpline.Processes";
    private const string Line = "[global::System.Runtime.CompilerServices.CallerLineNumber] int line = 0";
    private const string Parts = $"params global::System.Collections.Generic.IEnumerable<{Space}.Waitable> parts";

    private static readonly Shortcut[] Shortcuts =
    [
        new(
            "Spawn",
            "Starts a process beside the caller.",
            $"TProcess Spawn<TProcess>(TProcess process, {Line}) where TProcess : {Space}.Waitable",
            "process, line"
        ),
        new("Wait", "Waits for a time.", $"{Space}.Waitable Wait(double delay, int priority = 0)", "delay, priority"),
        new(
            "Wait",
            "Waits for a time that is drawn now.",
            $"{Space}.Waitable Wait(global::Warpline.Distribution delay, int priority = 0)",
            "delay, priority"
        ),
        new("WaitUntil", "Waits until a simulated time.", $"{Space}.Waitable WaitUntil(double time)", "time"),
        new(
            "WaitUntil",
            "Waits until a condition holds.",
            $"{Space}.Waitable WaitUntil(global::System.Func<bool> condition, {Line})",
            "condition, line"
        ),
        new("WaitAny", "Waits for the first, and gives its index.", $"{Space}.Waitable<int> WaitAny({Parts})", "parts"),
        new("WaitAll", "Waits for all.", $"{Space}.Waitable WaitAll({Parts})", "parts"),
    ];

    public static void Write(ComponentClass component, CodeWriter code)
    {
        if (component.OwnsScheduler)
        {
            string access = component.Type.IsSealed ? "private" : "protected";
            code.Line($"{Hidden} {access} const bool __HasProcesses = true;");
            code.Line($"{Hidden} private readonly {Services}.ProcessScheduler __processes = new();");
        }

        foreach (Shortcut shortcut in Shortcuts.Where(one => component.Type.GetMembers(one.Name).IsEmpty))
        {
            code.Line($"/// <summary>{shortcut.Summary}</summary>");
            code.Line("[global::System.Diagnostics.StackTraceHidden]");
            code.Line($"private static {shortcut.Signature} => {Space}.Process.{shortcut.Name}({shortcut.Arguments});");
        }
    }

    private sealed class Shortcut(string name, string summary, string signature, string arguments)
    {
        public string Name => name;

        public string Summary => summary;

        public string Signature => signature;

        public string Arguments => arguments;
    }
}
