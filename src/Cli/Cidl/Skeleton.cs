using static Warpline.Cli.Cidl.Spelling;

namespace Warpline.Cli.Cidl;

/// <summary>Writes the C# that a component's author starts from. It compiles as it is.</summary>
internal sealed class Skeleton(Description description)
{
    private const string Unwritten = "throw new System.NotImplementedException();";

    public string Write(string? space)
    {
        string[] head = space is null ? ["using Warpline;"] : ["using Warpline;", $"namespace {space};"];
        return string.Join(
                "\n\n",
                head.Concat(description.Structs.Select(Write)).Concat(description.Components.Select(Write))
            ) + "\n";
    }

    private static string Default(Variable parameter) =>
        parameter.Default is not { } value ? "" : $" = {(value.Kind == TokenKind.Text ? "@" : "")}{value.Text}";

    private static string Attribute(string name, params string?[] options) =>
        options.OfType<string>().ToArray() is [_, ..] given ? $"[{name}({string.Join(", ", given)})]" : $"[{name}]";

    private static string? Kind(Member port) =>
        port.PortKind == PortKind.Automatic ? null : $"Kind = PortKind.{port.PortKind}";

    private bool IsOpen(Token type) =>
        BuiltIn(type) is null && !description.Structs.Exists(known => known.Name.Text == type.Text);

    private string TypeOf(Variable variable) =>
        BuiltIn(variable.Type) ?? (IsOpen(variable.Type) ? TypeParameter(variable.Type) : Pascal(variable.Type));

    /// <summary>
    /// Several values travel as a tuple, so that components that were compiled apart agree on the type.
    /// </summary>
    private string TypeOf(Variable[] values) =>
        values switch
        {
            [] => "Signal",
            [var one] => TypeOf(one),
            _ => $"({string.Join(", ", values.Select(value => $"{TypeOf(value)} {Pascal(value.Name)}"))})",
        };

    private string Write(Struct type) =>
        $"public readonly record struct "
        + $"{Pascal(type.Name)}({string.Join(", ", type.Fields.Select(field => $"{TypeOf(field)} {Pascal(field.Name)}"))});";

    private string Write(Interface component)
    {
        string[] open =
        [
            .. component
                .Parameters.Concat(component.Members.SelectMany(member => member.Arguments))
                .Where(variable => IsOpen(variable.Type))
                .Select(TypeOf)
                .Distinct(),
        ];
        IEnumerable<string> parameters = component
            .Parameters.OrderBy(parameter => parameter.Default is not null)
            .Select(parameter => $"{TypeOf(parameter)} {Camel(parameter.Name)}{Default(parameter)}");
        IEnumerable<string> members = component
            .Parameters.Select(parameter =>
                $"public {TypeOf(parameter)} {Pascal(parameter.Name)} {{ get; }} = {Camel(parameter.Name)};"
            )
            .Concat(component.Members.OrderBy(member => member.Kind != MemberKind.Outport).SelectMany(Write))
            .Concat(component.Type == 2 ? ["protected override void Start()\n{\n}"] : []);
        return $"/// <summary>A Type {new string('I', component.Type)} component.</summary>\n"
            + $"public sealed partial class "
            + $"{Pascal(component.Name)}{(open.Length > 0 ? $"<{string.Join(", ", open)}>" : "")}"
            + $"{(component.Parameters.Count > 0 ? $"({string.Join(", ", parameters)})" : "")} : "
            + $"{(component.Type == 3 ? "AutonomousComponent" : "Component")}\n{{\n"
            + string.Join(
                '\n',
                members.Select(member => string.Concat(member.Split('\n').Select(line => $"    {line}\n")))
            )
            + "}";
    }

    private IEnumerable<string> Write(Member member) =>
        member.Kind switch
        {
            MemberKind.Outport =>
            [
                $"{Attribute("Outport", Kind(member), member.IsOptional ? "Optional = true" : null)} "
                    + $"private partial {OutportType(member)} {Pascal(member.Name)} {{ get; }}",
            ],
            MemberKind.Inport when member.PortKind == PortKind.Lookback =>
            [
                $"[Inport]\n[Lookback(nameof({Pascal(member.Name)}Late))]\n{Handler(member)}",
                $"private void {Pascal(member.Name)}Late({Arguments(member)}) => {Unwritten}",
            ],
            MemberKind.Inport => [$"{Attribute("Inport", Kind(member))}\n{Handler(member)}"],
            MemberKind.Timer => [$"{Attribute("Timer", member.IsArray ? "Indexed = true" : null)}\n{Handler(member)}"],
            _ =>
            [
                "protected override double NextEventTime => double.PositiveInfinity;",
                "protected override void AdvanceTo(double time)\n{\n}",
            ],
        };

    private string OutportType(Member port) =>
        !port.IsCall ? $"Outport{(port.IsArray ? "Array" : "")}<{TypeOf(port.Inputs)}>"
        : port.Results.Length == 0 ? $"Caller<{TypeOf(port.Inputs)}>"
        : $"Caller<{TypeOf(port.Inputs)}, {TypeOf(port.Results)}>";

    private string Handler(Member member) =>
        member.Results.Length > 0
            ? $"private {TypeOf(member.Results)} {Pascal(member.Name)}({Arguments(member)}) => {Unwritten}"
            : $"private void {Pascal(member.Name)}({Arguments(member)})\n{{\n}}";

    private string Arguments(Member member)
    {
        string? payload = member.Inputs switch
        {
            [] => member is { IsArray: true, Kind: MemberKind.Inport } ? "Signal signal" : null,
            [var one] => $"{TypeOf(one)} {Camel(one.Name)}",
            var several => $"{TypeOf(several)} message",
        };
        return string.Join(", ", new[] { member.IsArray ? "int element" : null, payload }.OfType<string>());
    }
}
