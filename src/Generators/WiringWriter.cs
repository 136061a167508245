using Microsoft.CodeAnalysis;

namespace Warpline.Generators;

/// <summary>
/// Writes the typed port properties of references and groups, so that a link with the wrong payload does not compile.
/// </summary>
internal static class WiringWriter
{
    public static void Write(ComponentClass component, CodeWriter code)
    {
        (string Name, string Direction, ITypeSymbol?[] Payload)[] ports =
        [
            .. component
                .Handlers.Where(handler => !handler.IsTimer)
                .Select(handler => (handler.Method.Name, "Inport", handler.Carried)),
            .. component.Outports.Select(port =>
                (port.Symbol.Name, "Outport", (ITypeSymbol?[])[.. port.Type.TypeArguments])
            ),
        ];
        if (ports.Length == 0)
        {
            return;
        }

        INamedTypeSymbol type = component.Type;
        ITypeParameterSymbol[] parameters = [.. type.Nesting().SelectMany(level => level.TypeParameters)];
        string generic =
            parameters.Length == 0 ? "" : $"<{string.Join(", ", parameters.Select(parameter => parameter.Name))}>";
        string name =
            string.Concat(type.Nesting().Select(level => level.Name + (level.Arity > 1 ? $"{level.Arity}" : "")))
            + (type.Arity == 1 ? "Of" : "");
        code.Line($"/// <summary>The ports of {type.Name}, for wiring.</summary>");
        code.Open($"{(type.IsPublic() ? "public" : "internal")} static class {name}Ports");
        foreach ((string receiver, string result) in new[] { ("IComponentRef", "{0}Ref"), ("IGroup", "Group{0}") })
        {
            code.Open(
                $"extension{generic}(global::Warpline.{receiver}<{type.Code()}> "
                    + $"component){string.Concat(parameters.Select(Constraints))}"
            );
            foreach ((string port, string direction, ITypeSymbol?[] payload) in ports)
            {
                string carried = CallWriter.Carried(payload, Symbols.Code);
                code.Line($"/// <summary>The {direction.ToLowerInvariant()} {port}.</summary>");
                code.Line(
                    $"{(payload.Any(part => part?.IsPublic() == false) ? "internal" : "public")} "
                        + $"global::Warpline.{result.Replace("{0}", direction)}<{carried}> @{port} => "
                        + $"component.{direction}<{carried}>(\"{port}\");"
                );
            }

            code.Close();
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
}
