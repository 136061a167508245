using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Operations;

namespace Warpline.Generators.Analyzers;

/// <summary>Knows which members give another answer, or repeat an effect, when a handler runs again.</summary>
internal static class ReplayRules
{
    private const CodeKinds Anywhere = CodeKinds.Model | CodeKinds.Component;

    /// <summary>The functions that PortableMath has.</summary>
    private static readonly HashSet<string> Portable = ["Log", "Exp", "Pow", "Sin", "Cos", "Atan2"];

    /// <summary>The functions of Math whose last bit depends on the platform's C library.</summary>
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

    /// <summary>The classes in the namespaces for I/O that do none.</summary>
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

    /// <summary>How the names of the methods that change a collection begin.</summary>
    private static readonly string[] MutatingVerbs =
    [
        "Add",
        "Append",
        "Clear",
        "Dequeue",
        "Enqueue",
        "GetOrAdd",
        "Insert",
        "Next",
        "Pop",
        "Push",
        "Remove",
        "Shuffle",
        "Sort",
        "Take",
        "TryAdd",
        "TryDequeue",
        "TryPop",
        "TryRemove",
        "TryTake",
    ];

    /// <summary>The rule that one use of a member breaks, if any.</summary>
    public static Violation? FindViolation(IOperation use, ISymbol member)
    {
        string type = member.ContainingType?.ToDisplayString() ?? "";
        string name =
            use is IObjectCreationOperation
                ? $"{member.ContainingType?.Name}"
                : $"{member.ContainingType?.Name}.{member.Name}";
        if (ReadsWallClock(type, member))
        {
            return new(
                Rules.WallClock,
                Anywhere,
                use,
                $"{name} reads the wall clock, which differs when an event runs again. Use the component's Now"
            );
        }

        if (type is "System.Threading.Tasks.Task" && member.Name is "Delay" or "Yield")
        {
            return new(
                Rules.Tasks,
                CodeKinds.Speculative,
                use,
                $"{name} waits in real time. To wait in simulated time, await Wait(delay) in an 'async Process' method"
            );
        }

        if (IsUnseeded(type, member, use))
        {
            return new(
                Rules.Unrepeatable,
                Anywhere,
                use,
                $"{name} does not follow the run's seed. Use the component's Random or a RandomStream"
            );
        }

        if (type is "System.Math" or "System.MathF" or "double" or "float" && Transcendental.Contains(member.Name))
        {
            string replacement = Portable.Contains(member.Name) ? $"PortableMath.{member.Name}" : "PortableMath";
            return new(
                Rules.PlatformMath,
                Anywhere,
                use,
                $"{name} may differ in its last bit between platforms. If nodes are unlike, use {replacement}"
            );
        }

        if (type is "System.Console" or "System.Diagnostics.Process" || DoesInputOutput(member.ContainingType))
        {
            return new(
                Rules.InputOutput,
                CodeKinds.Speculative,
                use,
                $"{name} is I/O, which a rollback cannot undo. "
                    + "Write rows to an [Output], or mark the component [Conservative]"
            );
        }

        if (IsMutableStatic(member, use))
        {
            return new(
                Rules.MutableStatic,
                CodeKinds.Component,
                use,
                $"The static {name} can change, but it is not rolled back, saved or shared between nodes. "
                    + "Keep it in a field of the component, or make it readonly and leave it alone"
            );
        }

        return null;
    }

    private static bool ReadsWallClock(string type, ISymbol member) =>
        type switch
        {
            "System.DateTime" or "System.DateTimeOffset" => member.Name is "Now" or "UtcNow" or "Today",
            "System.Environment" => member.Name is "TickCount" or "TickCount64",
            "System.Diagnostics.Stopwatch" or "System.TimeProvider" => true,
            _ => false,
        };

    private static bool IsUnseeded(string type, ISymbol member, IOperation use) =>
        type switch
        {
            "System.Random" => member.IsStatic || use is IObjectCreationOperation { Arguments.IsEmpty: true },
            "System.Guid" => member.Name is "NewGuid" or "CreateVersion7",
            "System.Security.Cryptography.RandomNumberGenerator" => true,
            _ => false,
        };

    private static bool DoesInputOutput(INamedTypeSymbol? type)
    {
        if (type is not { TypeKind: TypeKind.Class })
        {
            return false;
        }

        if (InMemory.Contains(type.Name) || type.Name.EndsWith("Exception", StringComparison.Ordinal))
        {
            return false;
        }

        return type.IsIn("System.IO") || type.IsIn("System.Net") || type.IsIn("System.Data.Common");
    }

    private static bool IsMutableStatic(ISymbol member, IOperation use)
    {
        if (!member.IsStatic || member is not (IFieldSymbol or IPropertySymbol))
        {
            return false;
        }

        if (member.ContainingType.IsIn("System") || member.Has("Constant"))
        {
            return false;
        }

        bool isAssignable =
            member is IFieldSymbol { IsReadOnly: false, IsConst: false } or IPropertySymbol { SetMethod: not null };
        return isAssignable || IsChanged(use);
    }

    /// <summary>
    /// Whether a method changes its object, to judge by its name. Only the classes of .NET and of Warpline are judged,
    /// since a user's names may mean anything.
    /// </summary>
    private static bool IsMutator(IMethodSymbol method)
    {
        if (method.ContainingType is not { IsReferenceType: true } type)
        {
            return false;
        }

        if (type.SpecialType == SpecialType.System_String || type.IsImmutableCollection())
        {
            return false;
        }

        bool isLibraryClass = type.IsIn("System") || (type.IsIn("Warpline") && type.Locations[0].IsInMetadata);
        return isLibraryClass && MutatingVerbs.Any(verb => method.Name.StartsWith(verb, StringComparison.Ordinal));
    }

    /// <summary>Whether this use of a value changes it, or something inside it.</summary>
    private static bool IsChanged(IOperation use) =>
        use.Parent switch
        {
            IAssignmentOperation assignment => assignment.Target == use,
            IIncrementOrDecrementOperation => true,
            IArgumentOperation argument => argument.Parameter?.RefKind is RefKind.Ref or RefKind.Out,
            IInvocationOperation call => call.Instance == use && IsMutator(call.TargetMethod),
            IMemberReferenceOperation outer => outer.Instance == use && IsChanged(outer),
            IArrayElementReferenceOperation element => element.ArrayReference == use && IsChanged(element),
            _ => false,
        };
}
