using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Operations;

namespace Warpline.Generators.Analyzers;

/// <summary>The kinds of code in which something can be a hazard.</summary>
[Flags]
internal enum Places
{
    None = 0,

    /// <summary>A model's description, which every node builds for itself.</summary>
    Model = 1,

    /// <summary>Any code of a component.</summary>
    Component = 2,

    /// <summary>Code that may run for an event that is later undone.</summary>
    Speculation = 4,
}

/// <summary>Something that breaks replay if code in one of <see cref="Where"/> reaches it.</summary>
internal sealed class Hazard(DiagnosticDescriptor rule, Places where, IOperation at, string message)
{
    public Places Where => where;

    public Diagnostic Diagnostic { get; } = Diagnostic.Create(rule, at.Syntax.GetLocation(), message);
}

/// <summary>Knows which members give another answer, or have an effect, when a handler runs again.</summary>
internal static class Hazards
{
    private const Places Anywhere = Places.Model | Places.Component;

    private static readonly HashSet<string> Portable = ["Log", "Exp", "Pow", "Sin", "Cos", "Atan2"];

    private static readonly HashSet<string> Transcendental =
    [
        .. Portable,
        "Log2",
        "Log10",
        "Tan",
        "Asin",
        "Acos",
        "Atan",
        "SinCos",
        "Sinh",
        "Cosh",
        "Tanh",
        "Asinh",
        "Acosh",
        "Atanh",
        "Cbrt",
    ];

    private static readonly HashSet<string> InMemory =
    [
        "Path",
        "MemoryStream",
        "StringReader",
        "StringWriter",
        "IPAddress",
        "IPEndPoint",
        "IPNetwork",
        "WebUtility",
    ];

    private static readonly string[] Mutators =
    [
        "Add",
        "Append",
        "Clear",
        "Dequeue",
        "Enqueue",
        "GetOrAdd",
        "Insert",
        "Pop",
        "Push",
        "Remove",
        "Sort",
        "Take",
        "TryAdd",
        "TryDequeue",
        "TryPop",
        "TryRemove",
        "TryTake",
    ];

    public static Hazard? Find(IOperation use, ISymbol member)
    {
        string type = member.ContainingType?.ToDisplayString() ?? "";
        string name = $"{member.ContainingType?.Name}{(use is IObjectCreationOperation ? "" : "." + member.Name)}";
        switch (type, member.Name)
        {
            case ("System.DateTime" or "System.DateTimeOffset", "Now" or "UtcNow" or "Today"):
            case ("System.Environment", "TickCount" or "TickCount64"):
            case ("System.Diagnostics.Stopwatch" or "System.TimeProvider", _):
                return new(
                    Rules.WallClock,
                    Anywhere,
                    use,
                    $"{name} reads the wall clock, which differs when an event runs again. Use the component's Now"
                );
            case ("System.Random", _)
                when member.IsStatic || use is IObjectCreationOperation { Arguments.IsEmpty: true }:
            case ("System.Guid", "NewGuid" or "CreateVersion7"):
            case ("System.Security.Cryptography.RandomNumberGenerator", _):
                return new(
                    Rules.Unrepeatable,
                    Anywhere,
                    use,
                    $"{name} does not follow the run's seed. Use the component's Random or a RandomStream"
                );
            case ("System.Random", _)
                when use
                    is not IInvocationOperation
                    {
                        Instance: IPropertyReferenceOperation { Property.IsStatic: true } or IObjectCreationOperation
                    }:
                return new(
                    Rules.Unrepeatable,
                    Places.Component,
                    use,
                    "System.Random does not roll back. Use the component's Random or a RandomStream"
                );
            case ("System.HashCode", "Combine" or "ToHashCode"):
            case (_, "GetHashCode")
                when use
                    is IInvocationOperation
                    {
                        Instance.Type.SpecialType: SpecialType.System_String or SpecialType.System_Object
                    }:
                return new(
                    Rules.Unrepeatable,
                    Anywhere,
                    use,
                    "This hash code differs between processes. Derive the number from the value's contents"
                );
            case ("System.Math" or "System.MathF" or "double" or "float", _) when Transcendental.Contains(member.Name):
                return new(
                    Rules.PlatformMath,
                    Anywhere,
                    use,
                    $"{name} may differ in its last bit between platforms. If nodes are unlike, use "
                        + $"PortableMath{(Portable.Contains(member.Name) ? "." + member.Name : "")}"
                );
            case ("System.Console" or "System.Diagnostics.Process", _):
            case (_, _) when IsOutside(member.ContainingType):
                return new(
                    Rules.InputOutput,
                    Places.Speculation,
                    use,
                    $"{name} is I/O, which a rollback cannot undo. "
                        + $"Write rows to an [Output], or mark the component [Conservative]"
                );
            default:
                return member.IsStatic && member is IFieldSymbol or IPropertySymbol ? Static(use, member, name) : null;
        }
    }

    private static bool IsOutside(INamedTypeSymbol? type) =>
        type is { TypeKind: TypeKind.Class }
        && !InMemory.Contains(type.Name)
        && !type.Name.EndsWith("Exception", StringComparison.Ordinal)
        && (type.IsIn("System.IO") || type.IsIn("System.Net") || type.IsIn("System.Data.Common"));

    private static Hazard? Static(IOperation use, ISymbol member, string name)
    {
        if (member.ContainingType.IsIn("System") || member.Attribute("Constant") is not null)
        {
            return null;
        }

        return
            member is IFieldSymbol { IsReadOnly: false, IsConst: false } or IPropertySymbol { SetMethod: not null }
            || IsChanged(use)
            ? new(
                Rules.MutableStatic,
                Places.Component,
                use,
                $"The static {name} can change, but it is not rolled back, saved or shared between nodes. "
                    + $"Keep it in a field of the component, or make it readonly and leave it alone"
            )
            : null;
    }

    /// <summary>Whether this use of a value changes it, or something inside it.</summary>
    private static bool IsChanged(IOperation use) =>
        use.Parent switch
        {
            IAssignmentOperation assignment => assignment.Target == use,
            IIncrementOrDecrementOperation => true,
            IArgumentOperation argument => argument.Parameter?.RefKind is RefKind.Ref or RefKind.Out,
            IInvocationOperation call => call.Instance == use
                && call.TargetMethod.ContainingType is { IsReferenceType: true } type
                && type.SpecialType != SpecialType.System_String
                && !type.IsFrozen()
                && (type.IsIn("System") || type.IsIn("Warpline") && type.Locations[0].IsInMetadata)
                && Mutators.Any(verb => call.TargetMethod.Name.StartsWith(verb, StringComparison.Ordinal)),
            IMemberReferenceOperation outer => outer.Instance == use && IsChanged(outer),
            IArrayElementReferenceOperation element => element.ArrayReference == use && IsChanged(element),
            _ => false,
        };
}
