using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Warpline.Generators;

/// <summary>Finds a class's marked members and checks their shapes.</summary>
internal sealed class ComponentReader(INamedTypeSymbol type, List<Diagnostic> diagnostics)
{
    private static readonly string[] Marks = ["Inport", "Outport", "Timer", "Settle", "Statistic", "Output"];

    /// <summary>Members of the references that wiring uses, which a port's property would lose to.</summary>
    private static readonly string[] Taken = ["FullName", "Size", "Inport", "Outport"];

    private readonly ComponentClass component = new(type);

    /// <summary>The class's declarations, or null if there is nothing to generate.</summary>
    public static ComponentClass? Read(INamedTypeSymbol type, Compilation compilation, out List<Diagnostic> diagnostics)
    {
        diagnostics = [];
        return HasMarks(type) ? new ComponentReader(type, diagnostics).Read(compilation) : null;
    }

    private static bool HasMarks(INamedTypeSymbol type) =>
        type.GetMembers().Any(member => Marks.Any(mark => member.Attribute(mark) is not null));

    private static bool IsPartial(INamedTypeSymbol type) =>
        type.DeclaringSyntaxReferences.All(part =>
            part.GetSyntax() is TypeDeclarationSyntax syntax && syntax.Modifiers.Any(SyntaxKind.PartialKeyword)
        );

    private static bool IsWritten(SyntaxNode use, ITypeSymbol held)
    {
        while (
            use.Parent
                is ParenthesizedExpressionSyntax
                    or ArgumentSyntax { Parent: TupleExpressionSyntax }
                    or TupleExpressionSyntax
                    or PostfixUnaryExpressionSyntax { RawKind: (int)SyntaxKind.SuppressNullableWarningExpression }
        )
        {
            use = use.Parent;
        }

        return use.Parent switch
        {
            AssignmentExpressionSyntax assignment => assignment.Left == use,
            ArgumentSyntax argument => !argument.RefKindKeyword.IsKind(SyntaxKind.None),
            RefExpressionSyntax => true,

            // An extension member may take a value by reference.
            MemberAccessExpressionSyntax access => held.IsValueType
                && access.Expression == use
                && held.GetMembers(access.Name.Identifier.ValueText).IsEmpty,
            { } parent => parent.Kind()
                is SyntaxKind.PreIncrementExpression
                    or SyntaxKind.PreDecrementExpression
                    or SyntaxKind.PostIncrementExpression
                    or SyntaxKind.PostDecrementExpression
                    or SyntaxKind.AddressOfExpression,
            _ => false,
        };
    }

    private ComponentClass? Read(Compilation compilation)
    {
        if (!type.IsComponent())
        {
            Report(
                Rules.BadClass,
                type,
                $"'{type.Name}' has ports, timers or statistics, so it must derive from Component"
            );
        }

        foreach (INamedTypeSymbol level in type.Nesting())
        {
            if (!IsPartial(level))
            {
                Report(
                    Rules.BadClass,
                    level,
                    $"Declare '{level.Name}' partial, so that the component's ports can be generated"
                );
            }

            if (!compilation.IsSymbolAccessibleWithin(level, compilation.Assembly))
            {
                Report(Rules.BadClass, level, $"Make '{level.Name}' internal or public, so that a model can wire it");
            }
        }

        if (diagnostics.Count > 0)
        {
            return null;
        }

        for (INamedTypeSymbol? parent = type.BaseType; parent is not null; parent = parent.BaseType)
        {
            if (parent.GetMembers("__Handlers").Length > 0 || HasMarks(parent))
            {
                component.Parent ??= parent;
            }

            component.InheritsSettle |= parent
                .GetMembers()
                .Any(member => member.Name == "__Unsettle" || member.Attribute("Settle") is not null);
        }

        foreach (ISymbol member in type.GetMembers())
        {
            if (member is IMethodSymbol method)
            {
                ReadMethod(method);
            }
            else if (member is IPropertySymbol property)
            {
                ReadProperty(property);
            }
        }

        CheckNames();
        ReadParameters();
        return component;
    }

    private void ReadMethod(IMethodSymbol method)
    {
        AttributeData? timer = method.Attribute("Timer");
        bool settle = method.Attribute("Settle") is not null;
        int roles = Marks.Count(mark => method.Attribute(mark) is not null);
        if ((roles == 0 || settle) && (method.Attribute("Lookback") ?? method.Attribute("Reverse")) is not null)
        {
            Report(
                Rules.BadHandler,
                method,
                $"[Lookback] and [Reverse] go on an inport or timer, and name the method that serves it. "
                    + $"'{method.Name}' is neither"
            );
        }

        if (roles == 0)
        {
            return;
        }

        if (roles > 1)
        {
            Report(
                Rules.BadHandler,
                method,
                $"'{method.Name}' can be only one of an inport, a timer and a [Settle] method. "
                    + $"Let one handler call the other"
            );
        }
        else if (method.IsOverride && Marks.Any(mark => method.OverriddenMethod?.Attribute(mark) is not null))
        {
            Report(
                Rules.BadHandler,
                method,
                $"'{method.Name}' is already a handler in the base class. Remove the attribute from the override"
            );
        }
        else if (
            method is not { IsStatic: false, RefKind: RefKind.None, IsAsync: false, IsGenericMethod: false }
            || method.Parameters.Any(p => p.RefKind is RefKind.Ref or RefKind.Out)
            || (
                !method.ReturnsVoid
                && (
                    settle
                    || timer is not null
                    || method.ReturnType.IsRefLikeType
                    || method.ReturnType.IsIn("System.Threading")
                    || method.Parameters.Any(p => p.Type.IsRefLikeType)
                )
            )
        )
        {
            Report(
                Rules.BadHandler,
                method,
                $"'{method.Name}' must be an instance method that is not async or generic and has no ref or "
                    + $"out parameter. It returns void, unless it is an inport that answers calls"
            );
        }
        else if (!settle)
        {
            ReadHandler(method, timer);
        }
        else if (method.Parameters.Length > 0 || component.Settle is not null)
        {
            Report(Rules.BadHandler, method, "A class has at most one [Settle] method, and it takes no parameters");
        }
        else
        {
            component.Settle = method;
        }
    }

    private void ReadHandler(IMethodSymbol method, AttributeData? timer)
    {
        var handler = new Handler(method)
        {
            IsTimer = timer is not null,
            Priority = timer?.Named<int>("Priority") ?? 0,
        };
        handler.IsIndexed = timer?.Named<bool>("Indexed") ?? method.Parameters.Length == 2;
        int first = handler.IsIndexed ? 1 : 0;
        handler.Payload = method.Parameters.ElementAtOrDefault(first)?.Type;
        if (handler is { IsTimer: false, IsIndexed: false, Payload: INamedTypeSymbol { Name: "ReadOnlySpan" } span })
        {
            handler.IsSet = true;
            handler.Payload = span.TypeArguments[0];
        }

        bool indexFirst =
            !handler.IsIndexed || method.Parameters.FirstOrDefault()?.Type.SpecialType == SpecialType.System_Int32;
        if (!indexFirst || method.Parameters.Length > first + 1 || handler.Payload?.IsRefLikeType == true)
        {
            Report(
                Rules.BadHandler,
                method,
                handler.IsTimer
                    ? $"The timer '{method.Name}' takes nothing or one value, after an int index if it has "
                        + $"Indexed = true"
                    : $"The inport '{method.Name}' takes nothing, a payload, an int index and a payload, or a "
                        + $"ReadOnlySpan of payloads"
            );
        }
        else if (handler.Priority is < -100 or > 100)
        {
            Report(Rules.BadHandler, method, "A timer's priority is from -100 to 100");
        }
        else
        {
            handler.Lookback = ReadCompanion(method, "Lookback", "void or bool", SpecialType.System_Boolean);
            handler.Reverse = ReadCompanion(method, "Reverse", "void", SpecialType.System_Void);
            if (handler.IsSet && (handler.Lookback ?? handler.Reverse) is not null)
            {
                Report(
                    Rules.BadHandler,
                    method,
                    "An inport that takes a set can have no lookback procedure or reverse handler"
                );
            }
            else
            {
                component.Handlers.Add(handler);
            }
        }
    }

    /// <summary>The lookback procedure or reverse handler that an attribute on a handler names.</summary>
    private IMethodSymbol? ReadCompanion(IMethodSymbol handler, string mark, string returns, SpecialType mayReturn)
    {
        if (handler.Attribute(mark) is not { } attribute)
        {
            return null;
        }

        if (attribute.ConstructorArguments.FirstOrDefault().Value is not string name)
        {
            return handler;
        }

        IMethodSymbol? found = type.GetMembers(name)
            .OfType<IMethodSymbol>()
            .FirstOrDefault(method =>
                method is { IsAsync: false, IsGenericMethod: false, IsStatic: false }
                && (method.ReturnsVoid || method.ReturnType.SpecialType == mayReturn)
                && method
                    .Parameters.Select(p => p.Type)
                    .SequenceEqual(handler.Parameters.Select(p => p.Type), SymbolEqualityComparer.Default)
            );
        if (found is null)
        {
            Report(
                Rules.BadHandler,
                handler,
                $"[{mark}] needs an instance method '{name}' in this class that takes the parameters of "
                    + $"'{handler.Name}' and returns {returns}"
            );
        }

        return found;
    }

    private void ReadProperty(IPropertySymbol property)
    {
        Take("Outport", component.Outports, "Outport", "OutportArray", "Caller");
        Take("Statistic", component.Statistics, "Counter", "Tally", "Level");
        Take("Output", component.Outputs, "Output");

        void Take(string mark, List<Property> list, params string[] types)
        {
            if (property.Attribute(mark) is not { } attribute)
            {
                return;
            }

            if (
                property is { IsPartialDefinition: true, IsStatic: false, SetMethod: null }
                && types.Any(property.Type.IsWarpline)
            )
            {
                list.Add(new Property(property, attribute));
            }
            else
            {
                Report(
                    Rules.BadProperty,
                    property,
                    $"Declare '{property.Name}' as a partial property with only a getter, of type "
                        + $"{string.Join(" or ", types)}"
                );
            }
        }
    }

    private void CheckNames()
    {
        HashSet<string> seen = [];
        foreach (Handler handler in component.Handlers.ToArray())
        {
            if (seen.Add(handler.Method.Name))
            {
                continue;
            }

            Report(
                Rules.BadName,
                handler.Method,
                $"Two handlers are named '{handler.Method.Name}'. Give each its own name"
            );
            component.Handlers.Remove(handler);
        }

        foreach (
            ISymbol port in component
                .Handlers.Where(h => !h.IsTimer)
                .Select(ISymbol (h) => h.Method)
                .Concat(component.Outports.Select(p => p.Symbol))
        )
        {
            if (Taken.Contains(port.Name))
            {
                Report(
                    Rules.BadName,
                    port,
                    $"A port cannot be named '{port.Name}', which wiring uses. Choose another name"
                );
            }
        }
    }

    /// <summary>
    /// The compiler makes every captured parameter a mutable field. Those that nothing assigns need no saving.
    /// </summary>
    private void ReadParameters()
    {
        TypeDeclarationSyntax[] parts =
        [
            .. type.DeclaringSyntaxReferences.Select(part => (TypeDeclarationSyntax)part.GetSyntax()),
        ];
        IMethodSymbol? primary = type.InstanceConstructors.FirstOrDefault(c =>
            c.DeclaringSyntaxReferences.Any(r => r.GetSyntax() is TypeDeclarationSyntax)
        );
        foreach (IParameterSymbol parameter in primary?.Parameters ?? [])
        {
            // A call on a mutable struct may change it. Matching by name alone errs on the side of saving.
            bool stable =
                parameter.Type is { IsReferenceType: true } or { IsReadOnly: true } or { TypeKind: TypeKind.Enum }
                || parameter.Type.SpecialType is >= SpecialType.System_Boolean and <= SpecialType.System_Double;
            IEnumerable<IdentifierNameSyntax> uses = parts
                .SelectMany(part => part.DescendantNodes())
                .OfType<IdentifierNameSyntax>()
                .Where(use => use.Identifier.ValueText == parameter.Name);
            if (stable && !uses.Any(use => IsWritten(use, parameter.Type)))
            {
                component.FixedParameters.Add(parameter.Name);
            }
        }
    }

    private void Report(DiagnosticDescriptor rule, ISymbol at, string message) =>
        diagnostics.Add(Diagnostic.Create(rule, at.Locations[0], message));
}
