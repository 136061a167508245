using Microsoft.CodeAnalysis;

namespace Warpline.Generators;

/// <summary>The compile-time errors and warnings that modellers can get.</summary>
internal static class Rules
{
    public static readonly DiagnosticDescriptor BadClass = Error("WL001", "A component is a partial class that derives from Component");

    public static readonly DiagnosticDescriptor BadHandler = Error("WL002", "A handler has the wrong signature");

    public static readonly DiagnosticDescriptor BadProperty = Error("WL003", "A port, statistic or output has the wrong declaration");

    public static readonly DiagnosticDescriptor BadName = Error("WL004", "A port's name is taken");

    private static DiagnosticDescriptor Error(string id, string title) => new(id, title, "{0}", "Warpline", DiagnosticSeverity.Error, isEnabledByDefault: true);
}
