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

    public bool IsPort => Kind is MemberKind.Inport or MemberKind.Outport;

    public Variable[] Inputs => Array.FindAll(Arguments, argument => !argument.ByReference);

    public Variable[] Results => Array.FindAll(Arguments, argument => argument.ByReference);
}

/// <summary>The component types of Chen 2003, section 2.5, with their numbers there.</summary>
internal enum TimeBehaviour
{
    /// <summary>Type I has no timer and no clock.</summary>
    Passive = 1,

    /// <summary>Type II has timers.</summary>
    Timed = 2,

    /// <summary>Type III has a clock of its own.</summary>
    Autonomous = 3,
}

internal sealed record Interface(Token Name, List<Variable> Parameters, List<Member> Members)
{
    public TimeBehaviour Type
    {
        get
        {
            if (Members.Exists(member => member.Kind == MemberKind.Clock))
            {
                return TimeBehaviour.Autonomous;
            }

            return Members.Exists(member => member.Kind == MemberKind.Timer)
                ? TimeBehaviour.Timed
                : TimeBehaviour.Passive;
        }
    }
}

internal sealed record Struct(Token Name, List<Variable> Fields);

/// <summary>All that one CIDL file declares.</summary>
internal sealed record Description(List<Struct> Structs, List<Interface> Components);
