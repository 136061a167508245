using Microsoft.CodeAnalysis;
using static Warpline.Generators.Snippets;

namespace Warpline.Generators;

/// <summary>
/// Writes the typed port properties of references and groups, so that a link with the wrong payload does not compile.
/// </summary>
internal static class WiringWriter
{
    public static void Write(ComponentClass component, CodeWriter code)
    {
        List<Port> ports = PortsOf(component);
        if (ports.Count == 0)
        {
            return;
        }

        INamedTypeSymbol type = component.Type;
        string access = type.IsPublic() ? "public" : "internal";
        code.Line($"/// <summary>The ports of {type.Name}, for wiring.</summary>");
        code.Open($"{access} static class {ClassName(type)}");
        WriteExtension(code, type, ports, "IComponentRef", direction => $"{direction}Ref");
        WriteExtension(code, type, ports, "IGroup", direction => $"Group{direction}");
        code.Close();
    }

    private static List<Port> PortsOf(ComponentClass component)
    {
        List<Port> ports = [];
        foreach (Handler inport in component.Inports)
        {
            ports.Add(new Port(inport.Member.Name, "Inport", inport.LinkTypes));
        }

        foreach (Property outport in component.Outports)
        {
            ports.Add(new Port(outport.Symbol.Name, "Outport", [.. outport.Type.TypeArguments]));
        }

        return ports;
    }

    /// <summary>
    /// A class of extensions can be neither nested nor generic, so its name has to tell such components apart:
    /// <c>Station&lt;T&gt;</c> gets <c>StationOfPorts</c>, and <c>Pair&lt;TA, TB&gt;</c> gets <c>Pair2Ports</c>.
    /// </summary>
    private static string ClassName(INamedTypeSymbol type)
    {
        IEnumerable<string> levels = type.Nesting()
            .Select(level => level.Arity > 1 ? $"{level.Name}{level.Arity}" : level.Name);
        string suffix = type.Arity == 1 ? "OfPorts" : "Ports";
        return string.Concat(levels) + suffix;
    }

    /// <summary>Writes an extension block that gives one kind of receiver a property for each port.</summary>
    private static void WriteExtension(
        CodeWriter code,
        INamedTypeSymbol type,
        List<Port> ports,
        string receiver,
        Func<string, string> portTypeFor
    )
    {
        ITypeParameterSymbol[] parameters = [.. type.Nesting().SelectMany(level => level.TypeParameters)];
        string typeParameters = TypeList(parameters.Select(parameter => parameter.Name));
        string constraints = string.Concat(parameters.Select(Constraints));
        code.Open($"extension{typeParameters}(global::Warpline.{receiver}<{type.Code()}> component){constraints}");
        foreach (Port port in ports)
        {
            string access = port.LinkTypes.All(part => part is null || part.IsPublic()) ? "public" : "internal";
            string linkType = LinkType(port.LinkTypes, Symbols.Code);
            string portType = $"global::Warpline.{portTypeFor(port.Direction)}<{linkType}>";
            string value = $"component.{port.Direction}<{linkType}>(\"{port.Name}\")";
            code.Line($"/// <summary>The {port.Direction.ToLowerInvariant()} {port.Name}.</summary>");
            code.Line($"{access} {portType} @{port.Name} => {value};");
        }

        code.Close();
    }

    private static string Constraints(ITypeParameterSymbol parameter)
    {
        List<string> constraints = [];
        if (parameter.HasUnmanagedTypeConstraint)
        {
            constraints.Add("unmanaged");
        }
        else if (parameter.HasValueTypeConstraint)
        {
            constraints.Add("struct");
        }
        else if (parameter.HasReferenceTypeConstraint)
        {
            constraints.Add("class");
        }
        else if (parameter.HasNotNullConstraint)
        {
            constraints.Add("notnull");
        }

        constraints.AddRange(parameter.ConstraintTypes.Select(type => type.Code()));
        if (parameter.HasConstructorConstraint)
        {
            constraints.Add("new()");
        }

        return constraints.Count == 0 ? "" : $" where {parameter.Name} : {string.Join(", ", constraints)}";
    }

    private sealed class Port(string name, string direction, ITypeSymbol?[] linkTypes)
    {
        public string Name => name;

        /// <summary>"Inport" or "Outport".</summary>
        public string Direction => direction;

        public ITypeSymbol?[] LinkTypes => linkTypes;
    }
}
