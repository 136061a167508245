using static Warpline.Cli.Cidl.Spelling;

namespace Warpline.Cli.Cidl;

/// <summary>Writes the C# that a component's author starts from. It compiles as it is.</summary>
internal sealed class Skeleton(Description description)
{
    private const string NotImplemented = "throw new System.NotImplementedException();";
    private const string EmptyBody = "\n{\n}";

    public string Write(string? namespaceName)
    {
        List<string> blocks = ["using Warpline;"];
        if (namespaceName is not null)
        {
            blocks.Add($"namespace {namespaceName};");
        }

        blocks.AddRange(description.Structs.Select(WriteStruct));
        blocks.AddRange(description.Components.Select(WriteComponent));
        return string.Join("\n\n", blocks) + "\n";
    }

    /// <summary>Items with commas between brackets, or nothing if there are none. Nulls are left out.</summary>
    private static string OptionalList(char open, IEnumerable<string?> items, char close)
    {
        string[] given = [.. items.OfType<string>()];
        return given.Length == 0 ? "" : open + string.Join(", ", given) + close;
    }

    private static string Attribute(string name, params string?[] options) =>
        $"[{name}{OptionalList('(', options, ')')}]";

    private static string? KindOption(Member port) =>
        port.PortKind == PortKind.Automatic ? null : $"Kind = PortKind.{port.PortKind}";

    private static string Indent(string member) => string.Concat(member.Split('\n').Select(line => $"    {line}\n"));

    /// <summary>A CIDL string has no escapes, so it becomes a verbatim string.</summary>
    private static string DefaultOf(Variable parameter) =>
        parameter.Default switch
        {
            null => "",
            { Kind: TokenKind.Text } text => $" = @{text.Text}",
            var value => $" = {value.Text}",
        };

    /// <summary>A type that is neither built in nor declared in the file makes the class generic.</summary>
    private bool IsTypeParameter(Token type) =>
        BuiltIn(type) is null && !description.Structs.Exists(known => known.Name.Text == type.Text);

    private string TypeOf(Variable variable)
    {
        if (IsTypeParameter(variable.Type))
        {
            return TypeParameter(variable.Type);
        }

        return BuiltIn(variable.Type) ?? Pascal(variable.Type);
    }

    /// <summary>
    /// Several values travel as a tuple, so that components that were compiled apart agree on the type.
    /// </summary>
    private string TypeOf(Variable[] values) =>
        values switch
        {
            [] => "Signal",
            [var one] => TypeOf(one),
            _ => $"({Fields(values)})",
        };

    private string Fields(IEnumerable<Variable> fields) =>
        string.Join(", ", fields.Select(field => $"{TypeOf(field)} {Pascal(field.Name)}"));

    private string WriteStruct(Struct type) =>
        $"public readonly record struct {Pascal(type.Name)}({Fields(type.Fields)});";

    private string WriteComponent(Interface component)
    {
        string numeral = new('I', (int)component.Type);
        string baseClass = component.Type == TimeBehaviour.Autonomous ? "AutonomousComponent" : "Component";
        string name = Pascal(component.Name) + TypeParameters(component) + ConstructorParameters(component);
        string body = string.Join('\n', Members(component).Select(Indent));
        return $"/// <summary>A Type {numeral} component.</summary>\n"
            + $"public sealed partial class {name} : {baseClass}\n{{\n{body}}}";
    }

    private string TypeParameters(Interface component)
    {
        IEnumerable<string> names = component
            .Parameters.Concat(component.Members.SelectMany(member => member.Arguments))
            .Where(variable => IsTypeParameter(variable.Type))
            .Select(TypeOf)
            .Distinct();
        return OptionalList('<', names, '>');
    }

    /// <summary>C# wants the parameters that have defaults last.</summary>
    private string ConstructorParameters(Interface component)
    {
        IEnumerable<string> parameters = component
            .Parameters.OrderBy(parameter => parameter.Default is not null)
            .Select(parameter => $"{TypeOf(parameter)} {Camel(parameter.Name)}{DefaultOf(parameter)}");
        return OptionalList('(', parameters, ')');
    }

    private IEnumerable<string> Members(Interface component)
    {
        foreach (Variable parameter in component.Parameters)
        {
            yield return $"public {TypeOf(parameter)} {Pascal(parameter.Name)} {{ get; }} = {Camel(parameter.Name)};";
        }

        IEnumerable<Member> outportsFirst = component.Members.OrderBy(member => member.Kind != MemberKind.Outport);
        foreach (string member in outportsFirst.SelectMany(WriteMember))
        {
            yield return member;
        }

        if (component.Type == TimeBehaviour.Timed)
        {
            yield return $"protected override void Start(){EmptyBody}";
        }
    }

    private IEnumerable<string> WriteMember(Member member) =>
        member.Kind switch
        {
            MemberKind.Outport => [WriteOutport(member)],
            MemberKind.Inport when member.PortKind == PortKind.Lookback =>
            [
                $"[Inport]\n[Lookback(nameof({Pascal(member.Name)}Late))]\n{Handler(member)}",
                $"private void {Pascal(member.Name)}Late({Arguments(member)}) => {NotImplemented}",
            ],
            MemberKind.Inport => [$"{Attribute("Inport", KindOption(member))}\n{Handler(member)}"],
            MemberKind.Timer => [$"{Attribute("Timer", member.IsArray ? "Indexed = true" : null)}\n{Handler(member)}"],
            _ =>
            [
                "protected override double NextEventTime => double.PositiveInfinity;",
                $"protected override void AdvanceTo(double time){EmptyBody}",
            ],
        };

    private string WriteOutport(Member port)
    {
        string attribute = Attribute("Outport", KindOption(port), port.IsOptional ? "Optional = true" : null);
        return $"{attribute} private partial {OutportType(port)} {Pascal(port.Name)} {{ get; }}";
    }

    private string OutportType(Member port) =>
        port switch
        {
            { IsCall: true, Results: [] } => $"Caller<{TypeOf(port.Inputs)}>",
            { IsCall: true } => $"Caller<{TypeOf(port.Inputs)}, {TypeOf(port.Results)}>",
            { IsArray: true } => $"OutportArray<{TypeOf(port.Inputs)}>",
            _ => $"Outport<{TypeOf(port.Inputs)}>",
        };

    private string Handler(Member member) =>
        member.Results.Length > 0
            ? $"private {TypeOf(member.Results)} {Pascal(member.Name)}({Arguments(member)}) => {NotImplemented}"
            : $"private void {Pascal(member.Name)}({Arguments(member)}){EmptyBody}";

    private string Arguments(Member member)
    {
        string? index = member.IsArray ? "int element" : null;
        string? payload = member.Inputs switch
        {
            [] => member is { IsArray: true, Kind: MemberKind.Inport } ? "Signal signal" : null,
            [var one] => $"{TypeOf(one)} {Camel(one.Name)}",
            var several => $"{TypeOf(several)} message",
        };
        return string.Join(", ", new[] { index, payload }.OfType<string>());
    }
}
