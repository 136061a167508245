using Microsoft.CodeAnalysis;

namespace Warpline.Generators;

/// <summary>The compile-time errors and warnings that modellers can get.</summary>
internal static class Rules
{
    public static readonly DiagnosticDescriptor BadClass = Error(
        "WL001",
        "A component is a partial class that derives from Component"
    );

    public static readonly DiagnosticDescriptor BadHandler = Error("WL002", "A handler has the wrong signature");

    public static readonly DiagnosticDescriptor BadProperty = Error(
        "WL003",
        "A port, statistic or output has the wrong declaration"
    );

    public static readonly DiagnosticDescriptor BadName = Error("WL004", "A port's name is taken");

    public static readonly DiagnosticDescriptor MutableStatic = Rule(
        "WL101",
        "A component uses a static that can change"
    );

    public static readonly DiagnosticDescriptor WallClock = Rule("WL102", "A model reads the wall clock");

    public static readonly DiagnosticDescriptor Unrepeatable = Rule(
        "WL103",
        "A model uses a number that does not follow the seed"
    );

    public static readonly DiagnosticDescriptor InputOutput = Rule(
        "WL104",
        "A handler that may be rolled back does I/O"
    );

    // WL105 is retired. Projects may still suppress it, so its number is not given to another rule.

    public static readonly DiagnosticDescriptor PlatformMath = Rule(
        "WL106",
        "A function may differ between platforms",
        DiagnosticSeverity.Info
    );

    public static readonly DiagnosticDescriptor HashOrder = Rule(
        "WL107",
        "The order of a collection differs between processes"
    );

    public static readonly DiagnosticDescriptor TravelledIdentity = Rule("WL108", "A message is compared by reference");

    public static readonly DiagnosticDescriptor Unsaveable = Rule("WL109", "A field or a payload cannot be saved");

    public static readonly DiagnosticDescriptor Recursion = Rule(
        "WL110",
        "A handler that may be rolled back recurses with no check of the stack"
    );

    public static readonly DiagnosticDescriptor Tasks = Rule("WL111", "A component uses a task or a thread");

    public static readonly DiagnosticDescriptor AsyncVoid = Rule("WL112", "A component has an async void method");

    public static readonly DiagnosticDescriptor NeverStarted = Rule(
        "WL113",
        "A process or a wait is neither awaited nor spawned"
    );

    private static DiagnosticDescriptor Error(string id, string title) => Rule(id, title, DiagnosticSeverity.Error);

    private static DiagnosticDescriptor Rule(
        string id,
        string title,
        DiagnosticSeverity severity = DiagnosticSeverity.Warning
    ) => new(id, title, "{0}", "Warpline", severity, isEnabledByDefault: true);
}
