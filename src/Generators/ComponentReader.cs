using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Warpline.Generators;

/// <summary>Finds the members of a class that have Warpline's attributes, and checks their declarations.</summary>
internal sealed class ComponentReader(INamedTypeSymbol type, List<Diagnostic> diagnostics)
{
    private const int MaxPriority = 100;

    /// <summary>The attributes that give a member a role in a component.</summary>
    private static readonly string[] Roles = ["Inport", "Outport", "Timer", "Settle", "Statistic", "Output", "AtEnd"];

    /// <summary>
    /// Members of component references and groups. They would hide the extension property of a port with their name.
    /// </summary>
    private static readonly string[] ReservedNames = ["FullName", "Size", "Inport", "Outport"];

    private readonly ComponentClass component = new(type);

    /// <summary>The class's declarations, or null if there is nothing to generate.</summary>
    public static ComponentClass? Read(INamedTypeSymbol type, Compilation compilation, out List<Diagnostic> diagnostics)
    {
        diagnostics = [];
        return IsGenerated(type, compilation) ? new ComponentReader(type, diagnostics).Read(compilation) : null;
    }

    private static bool HasRole(ISymbol? member) => member is not null && Roles.Any(member.Has);

    private static bool IsGenerated(INamedTypeSymbol type, Compilation compilation) =>
        type.GetMembers().Any(HasRole) || AddsProcesses(type, compilation);

    /// <summary>
    /// A subclass that only inherits processes need not be partial. If it is, it gets the short names.
    /// </summary>
    private static bool AddsProcesses(INamedTypeSymbol type, Compilation compilation) =>
        !type.DeclaringSyntaxReferences.IsEmpty
        && ProcessUse.IsIn(type, compilation)
        && (IsPartial(type) || !ProcessUse.IsIn(type.BaseType, compilation));

    private static bool IsPartial(INamedTypeSymbol type) =>
        type.DeclaringSyntaxReferences.All(part =>
            part.GetSyntax() is TypeDeclarationSyntax syntax && syntax.Modifiers.Any(SyntaxKind.PartialKeyword)
        );

    /// <summary>Whether generated code can call a method as an inport, a timer or a [Settle] method.</summary>
    private static bool IsCallable(IMethodSymbol method)
    {
        if (method.IsStatic || method.IsGenericMethod || method.RefKind != RefKind.None)
        {
            return false;
        }

        if (method.Parameters.Any(parameter => parameter.RefKind is RefKind.Ref or RefKind.Out))
        {
            return false;
        }

        if (method.ReturnType.IsProcess())
        {
            bool takesSet = method.Parameters.Any(parameter => parameter.Type.IsRefLikeType);
            return !method.Has("Settle") && !takesSet;
        }

        return !method.IsAsync && (method.ReturnsVoid || CanAnswerCalls(method));
    }

    /// <summary>
    /// Only an inport may return a value, which can be no task. Neither that nor its argument is a span.
    /// </summary>
    private static bool CanAnswerCalls(IMethodSymbol method)
    {
        bool isInport = !method.Has("Settle") && !method.Has("Timer");
        bool usesRefStruct =
            method.ReturnType.IsRefLikeType || method.Parameters.Any(parameter => parameter.Type.IsRefLikeType);
        return isInport && !usesRefStruct && !method.ReturnType.IsIn("System.Threading");
    }

    /// <summary>Describes a handler by its attribute and parameters, which may yet turn out to be wrong.</summary>
    private static Handler Describe(IMethodSymbol method)
    {
        AttributeData? timer = method.Attribute("Timer");

        // A timer says whether it is indexed. An inport is an array if it takes both an index and a payload.
        bool isIndexed = timer?.Named<bool>("Indexed") ?? method.Parameters.Length == 2;
        var handler = new Handler(method)
        {
            IsTimer = timer is not null,
            IsIndexed = isIndexed,
            Priority = timer?.Named<int>("Priority") ?? 0,
            Payload = method.Parameters.ElementAtOrDefault(isIndexed ? 1 : 0)?.Type,
        };
        if (handler is { IsTimer: false, IsIndexed: false, Payload: INamedTypeSymbol { Name: "ReadOnlySpan" } span })
        {
            handler.IsSet = true;
            handler.Payload = span.TypeArguments[0];
        }

        return handler;
    }

    private static bool HasValidParameters(Handler handler)
    {
        IReadOnlyList<IParameterSymbol> parameters = handler.Method!.Parameters;
        if (handler.Payload is { IsRefLikeType: true })
        {
            return false;
        }

        if (!handler.IsIndexed)
        {
            return parameters.Count <= 1;
        }

        return parameters.Count is 1 or 2 && parameters[0].Type.SpecialType == SpecialType.System_Int32;
    }

    private static IEnumerable<ITypeSymbol> ParameterTypes(IMethodSymbol method) =>
        method.Parameters.Select(parameter => parameter.Type);

    private ComponentClass? Read(Compilation compilation)
    {
        CheckClass(compilation);
        if (diagnostics.Count > 0)
        {
            return null;
        }

        ReadBaseClasses(compilation);
        component.UsesProcesses = ProcessUse.IsIn(type, compilation);
        component.OwnsScheduler = component.UsesProcesses && !ProcessUse.IsIn(type.BaseType, compilation);
        foreach (ISymbol member in type.GetMembers())
        {
            if (member is IMethodSymbol method)
            {
                ReadMethod(method);
            }
            else if (FacilityReader.Takes(member))
            {
                FacilityReader.Read(member, component, compilation, Report);
            }
            else if (member is IPropertySymbol property)
            {
                ReadProperty(property, "Outport", component.Outports, ["Outport", "OutportArray", "Caller"]);
                ReadProperty(property, "Statistic", component.Statistics, ["Counter", "Tally", "Level"]);
                ReadProperty(property, "Output", component.Outputs, ["Output"]);
            }
        }

        RemoveDuplicateHandlers();
        CheckPortNames();
        component.FixedParameters.AddRange(ConstructorParameters.FindFixed(type));
        return component;
    }

    private void CheckClass(Compilation compilation)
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
    }

    /// <summary>
    /// A base class in this project shows its attributes, but not yet its generated members. One in another assembly
    /// shows its generated members, but not its private handlers. So this looks for both.
    /// </summary>
    private void ReadBaseClasses(Compilation compilation)
    {
        for (INamedTypeSymbol? parent = type.BaseType; parent is not null; parent = parent.BaseType)
        {
            if (parent.GetMembers("__Handlers").Length > 0 || IsGenerated(parent, compilation))
            {
                component.Parent ??= parent;
            }

            if (parent.GetMembers().Any(member => member.Name == "__Unsettle" || member.Has("Settle")))
            {
                component.InheritsSettle = true;
            }
        }
    }

    private void ReadMethod(IMethodSymbol method)
    {
        int roles = Roles.Count(method.Has);
        bool isSettle = method.Has("Settle");
        bool isHandler = roles > 0 && !isSettle;
        if (!isHandler && (method.Has("Lookback") || method.Has("Reverse")))
        {
            Report(
                Rules.BadHandler,
                method,
                "[Lookback] and [Reverse] go on an inport or timer, and name the method that serves it. "
                    + $"'{method.Name}' is neither"
            );
        }

        if (!isHandler && method.Has("LookbackTimeAfter"))
        {
            Report(
                Rules.BadHandler,
                method,
                $"[LookbackTimeAfter] goes on an inport or timer. '{method.Name}' is neither"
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
                    + "Let one handler call the other"
            );
        }
        else if (method.IsOverride && HasRole(method.OverriddenMethod))
        {
            Report(
                Rules.BadHandler,
                method,
                $"'{method.Name}' is already a handler in the base class. Remove the attribute from the override"
            );
        }
        else if (method.Has("AtEnd"))
        {
            ReadEndHook(method);
        }
        else if (!IsCallable(method))
        {
            Report(
                Rules.BadHandler,
                method,
                $"'{method.Name}' must be an instance method that is not async or generic and has no ref or "
                    + "out parameter. It returns void, unless it is an inport that answers calls. An inport or a "
                    + "timer may also be 'async Process'"
            );
        }
        else if (isSettle)
        {
            ReadSettle(method);
        }
        else
        {
            ReadHandler(method);
        }
    }

    private void ReadEndHook(IMethodSymbol method)
    {
        if (method is { ReturnsVoid: true, Parameters.IsEmpty: true } && IsCallable(method))
        {
            component.EndHooks.Add(method);
            return;
        }

        Report(Rules.BadHandler, method, "An [AtEnd] method is an instance method that takes and returns nothing");
    }

    private void ReadSettle(IMethodSymbol method)
    {
        if (method.Parameters.Length > 0 || component.Settle is not null)
        {
            Report(Rules.BadHandler, method, "A class has at most one [Settle] method, and it takes no parameters");
            return;
        }

        component.Settle = method;
    }

    private void ReadHandler(IMethodSymbol method)
    {
        Handler handler = Describe(method);
        if (!HasValidParameters(handler))
        {
            string message = handler.IsTimer
                ? $"The timer '{method.Name}' takes nothing or one value, after an int index if it has Indexed = true"
                : $"The inport '{method.Name}' takes nothing, a payload, an int index and a payload, or a "
                    + "ReadOnlySpan of payloads";
            Report(Rules.BadHandler, method, message);
            return;
        }

        if (handler.Priority is < -MaxPriority or > MaxPriority)
        {
            Report(Rules.BadHandler, method, "A timer's priority is from -100 to 100");
            return;
        }

        handler.Lookback = FindNamedMethod(method, "Lookback", mayReturnBool: true);
        handler.TakesTies = method.Attribute("Lookback")?.Named<bool>("TakesTies") ?? false;
        handler.LookbackTimeAfter = FindLookbackTime(method);
        handler.Reverse = FindNamedMethod(method, "Reverse", mayReturnBool: false);
        if (handler.IsSet && (handler.Lookback is not null || handler.Reverse is not null))
        {
            Report(
                Rules.BadHandler,
                method,
                "An inport that takes a set can have no lookback procedure or reverse handler"
            );
            return;
        }

        component.Handlers.Add(handler);
    }

    /// <summary>
    /// The lookback procedure or reverse handler that an attribute on a handler names. An attribute that gives no name
    /// means the handler itself.
    /// </summary>
    private IMethodSymbol? FindNamedMethod(IMethodSymbol handler, string attributeName, bool mayReturnBool)
    {
        if (handler.Attribute(attributeName) is not { } attribute)
        {
            return null;
        }

        if (attribute.FirstArgument() is not string name)
        {
            return handler;
        }

        IMethodSymbol? found = type.GetMembers(name).OfType<IMethodSymbol>().FirstOrDefault(Fits);
        if (found is null)
        {
            string returns = mayReturnBool ? "void or bool" : "void";
            Report(
                Rules.BadHandler,
                handler,
                $"[{attributeName}] needs an instance method '{name}' in this class that takes the parameters of "
                    + $"'{handler.Name}' and returns {returns}"
            );
        }

        return found;

        bool Fits(IMethodSymbol method)
        {
            bool isPlain = method is { IsAsync: false, IsGenericMethod: false, IsStatic: false };
            bool returnsBool = method.ReturnType.SpecialType == SpecialType.System_Boolean;
            bool resultFits = method.ReturnsVoid || (mayReturnBool && returnsBool);
            return isPlain
                && resultFits
                && ParameterTypes(method).SequenceEqual(ParameterTypes(handler), SymbolEqualityComparer.Default);
        }
    }

    /// <summary>The member that a handler's [LookbackTimeAfter] names. It may be a base class's.</summary>
    private ISymbol? FindLookbackTime(IMethodSymbol handler)
    {
        if (handler.Attribute("LookbackTimeAfter") is not { } attribute)
        {
            return null;
        }

        string name = attribute.FirstArgument() as string ?? "";
        for (INamedTypeSymbol? level = type; level is not null; level = level.BaseType)
        {
            if (level.GetMembers(name).FirstOrDefault(Fits) is { } found)
            {
                return found;
            }
        }

        Report(
            Rules.BadHandler,
            handler,
            $"[LookbackTimeAfter] needs an instance property '{name}' of type double, or a method that returns one "
                + $"and takes nothing or the parameters of '{handler.Name}'"
        );
        return null;

        bool Fits(ISymbol member) =>
            member
                is IPropertySymbol { IsStatic: false, GetMethod: not null, Type.SpecialType: SpecialType.System_Double }
            || (
                member is IMethodSymbol { IsStatic: false, IsGenericMethod: false } method
                && method.ReturnType.SpecialType == SpecialType.System_Double
                && (
                    method.Parameters.IsEmpty
                    || ParameterTypes(method).SequenceEqual(ParameterTypes(handler), SymbolEqualityComparer.Default)
                )
            );
    }

    /// <summary>Adds a property to a list if it has the attribute for a role, and one of that role's types.</summary>
    private void ReadProperty(IPropertySymbol property, string role, List<Property> list, string[] types)
    {
        if (property.Attribute(role) is not { } attribute)
        {
            return;
        }

        bool isPartialGetter = property is { IsPartialDefinition: true, IsStatic: false, SetMethod: null };
        if (!isPartialGetter || !types.Any(property.Type.IsWarpline))
        {
            string allowed = string.Join(" or ", types);
            Report(
                Rules.BadProperty,
                property,
                $"Declare '{property.Name}' as a partial property with only a getter, of type {allowed}"
            );
            return;
        }

        list.Add(new Property(property, attribute));
    }

    /// <summary>Reports overloaded handlers, and drops them so that the generated code adds no errors.</summary>
    private void RemoveDuplicateHandlers()
    {
        HashSet<string> seen = [];
        foreach (Handler handler in component.Handlers.ToArray())
        {
            if (seen.Add(handler.Member.Name))
            {
                continue;
            }

            Report(
                Rules.BadName,
                handler.Member,
                $"Two handlers are named '{handler.Member.Name}'. Give each its own name"
            );
            component.Handlers.Remove(handler);
        }
    }

    private void CheckPortNames()
    {
        foreach (ISymbol port in component.Ports.Where(port => ReservedNames.Contains(port.Name)))
        {
            Report(
                Rules.BadName,
                port,
                $"A port cannot be named '{port.Name}', which wiring uses. Choose another name"
            );
        }
    }

    private void Report(DiagnosticDescriptor rule, ISymbol at, string message) =>
        diagnostics.Add(Diagnostic.Create(rule, at.Locations[0], message));
}
