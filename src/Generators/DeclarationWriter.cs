using Microsoft.CodeAnalysis;
using static Warpline.Generators.Snippets;

namespace Warpline.Generators;

/// <summary>
/// Writes the method <c>__Declare</c>, from which the kernel learns a class's handlers, ports, statistics and outputs.
/// It numbers the members of each kind in the order in which they are declared there.
/// </summary>
internal sealed class DeclarationWriter(ComponentClass component, CodeWriter code)
{
    public void Write()
    {
        code.Open($"{Hidden} private static void __Declare({Services}.Declarations declare)");
        Declare(
            "Follows",
            component.Number(MemberKind.Handlers, 0),
            component.Number(MemberKind.Outports, 0),
            component.Number(MemberKind.Statistics, 0),
            component.Number(MemberKind.Outputs, 0)
        );
        DeclareHandlers();
        DeclareOutports();
        DeclarePortKinds();
        foreach (Property statistic in component.Statistics)
        {
            Declare("Statistic", Literal(statistic.Symbol.Name), GivenName(statistic), Literal(statistic.Type.Name));
        }

        foreach (ISymbol facility in component.Facilities)
        {
            Declare("Facility", Literal(facility.Name), Literal(facility.Attribute("Statistic")!.FirstArgument()));
        }

        foreach (Property output in component.Outputs)
        {
            Declare("Output", GivenName(output), TypeOf(output.Type.TypeArguments[0]));
        }

        foreach (IMethodSymbol hook in component.EndHooks)
        {
            Declare("AtEnd", $"static __self => (({component.Type.Code()})__self).@{hook.Name}()");
        }

        foreach (string name in component.FixedParameters)
        {
            Declare("Parameter", Literal(name));
        }

        code.Close();
    }

    /// <summary>The name in a property's attribute, as a literal.</summary>
    private static string GivenName(Property property) => Literal(property.Attribute.FirstArgument());

    private static string TypeOf(params ITypeSymbol?[] parts)
    {
        // A typeof expression may not have a nullable annotation, so this cannot use Symbols.Code.
        string type = LinkType(parts, part => part.ToDisplayString(SymbolDisplayFormat.FullyQualifiedFormat));
        return $"typeof({type})";
    }

    private void DeclareHandlers()
    {
        foreach (Handler handler in component.Handlers)
        {
            string method = handler.IsTimer ? "Timer" : "Inport";
            Declare(method, Literal(handler.Member.Name), TypeOf(handler.LinkTypes), Literal(handler.IsIndexed));
            if (handler.Lookback is { } procedure)
            {
                bool isWeak = !procedure.ReturnsVoid;
                Declare("Lookback", Literal(isWeak));
            }

            if (handler.TakesTies)
            {
                Declare("TakesTies");
            }

            if (handler.LookbackTimeAfter is not null)
            {
                Declare("LookbackTimeAfter");
            }

            if (handler.Reverse is not null)
            {
                Declare("Reverse");
            }
        }

        if (component.Settles)
        {
            ISymbol namesake = component.Settle ?? component.Handlers.First(handler => handler.IsSet).Member;
            Declare("Settle", Literal(namesake.Name));
        }

        if (component.OwnsScheduler)
        {
            Declare("Processes");
        }
    }

    private void DeclareOutports()
    {
        foreach (Property port in component.Outports)
        {
            string name = Literal(port.Symbol.Name);
            string type = TypeOf([.. port.Type.TypeArguments]);
            string isOptional = Literal(port.Attribute.Named<bool>("Optional"));
            if (port.IsCaller)
            {
                Declare("Caller", name, type, isOptional);
            }
            else
            {
                string isArray = Literal(port.Type.Name == "OutportArray");
                Declare("Outport", name, type, isArray, isOptional);
            }
        }
    }

    private void DeclarePortKinds()
    {
        foreach (ISymbol port in component.Ports)
        {
            AttributeData? attribute = port.Attribute("Inport") ?? port.Attribute("Outport");
            int kind = attribute?.Named<int>("Kind") ?? 0;
            if (kind > 0)
            {
                Declare("Kind", Literal(port.Name), $"(global::Warpline.PortKind){Literal(kind)}");
            }
        }
    }

    private void Declare(string method, params string[] arguments) =>
        code.Line($"declare.{method}({string.Join(", ", arguments)});");
}
