namespace Warpline.Cli.Cidl;

/// <summary>
/// A parameter, an argument or a struct's field. An argument <paramref name="ByReference"/> is what a call returns.
/// </summary>
internal sealed record Variable(Token Type, Token Name, bool ByReference = false, Token? Default = null);

internal enum MemberKind
{
    Inport,
    Outport,
    Timer,
    Clock,
}

/// <summary>A port, a timer or a clock.</summary>
internal sealed record Member(MemberKind Kind, Token Name, Variable[] Arguments)
{
    public PortKind PortKind { get; init; }

    public bool IsArray { get; init; }

    public bool IsOptional { get; init; }

    public bool IsCall { get; init; }

    public Variable[] Inputs => Array.FindAll(Arguments, argument => !argument.ByReference);

    public Variable[] Results => Array.FindAll(Arguments, argument => argument.ByReference);
}

internal sealed record Interface(Token Name, List<Variable> Parameters, List<Member> Members)
{
    /// <summary>1, 2 or 3, as in Chen 2003, section 2.5.</summary>
    public int Type =>
        Members.Exists(member => member.Kind == MemberKind.Clock) ? 3
        : Members.Exists(member => member.Kind == MemberKind.Timer) ? 2
        : 1;
}

internal sealed record Struct(Token Name, List<Variable> Fields);

internal sealed record Description(List<Struct> Structs, List<Interface> Components);
