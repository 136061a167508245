namespace Warpline.Cli.Cidl;

/// <summary>
/// Reads CIDL, the interface description language of Chen 2003, section 4.3.2, by recursive descent. The grammar is in
/// docs/composition.md.
/// </summary>
internal sealed class Parser(InputFile file)
{
    private static readonly string[] Modifiers = ["serial", "virtual", "lookback", "optional", "call"];
    private static readonly string[] MemberKeywords = ["param", "inport", "outport", "timer", "clock"];

    private readonly List<Token> tokens = Lexer.Read(file);
    private int at;

    private Token Next => tokens[at];

    public Description Read()
    {
        var description = new Description([], []);
        while (Next.Kind != TokenKind.End)
        {
            if (Take("struct"))
            {
                description.Structs.Add(ReadStruct());
            }
            else if (Take("component"))
            {
                description.Components.Add(ReadComponent());
            }
            else
            {
                throw Expected("'component' or 'struct'");
            }

            Take(";");
        }

        if (description.Components.Count == 0)
        {
            throw Next.Error("There is no component here. Write one as in component Sink { inport in(ITEM item); }.");
        }

        Rules.Check(description);
        return description;
    }

    private Struct ReadStruct()
    {
        var result = new Struct(Name("the struct's name"), []);
        Need("{");
        while (!Take("}"))
        {
            result.Fields.AddRange(ReadVariables(allowsDefaults: false));
        }

        return result;
    }

    private Interface ReadComponent()
    {
        var component = new Interface(Name("the component's name"), [], []);
        Need("{");
        while (!Take("}"))
        {
            if (Take("param"))
            {
                component.Parameters.AddRange(ReadVariables(allowsDefaults: true));
            }
            else
            {
                component.Members.Add(ReadMember());
            }
        }

        return component;
    }

    private List<Variable> ReadVariables(bool allowsDefaults)
    {
        Token type = Name("a type");
        List<Variable> variables = [];
        do
        {
            Token name = Name($"a name after the type {type}");
            Token? value = allowsDefaults && Take("=") ? ReadValue() : null;
            variables.Add(new Variable(type, name, Default: value));
        } while (Take(","));
        Need(";");
        return variables;
    }

    private Token ReadValue() =>
        Next.Kind is TokenKind.Word or TokenKind.Number or TokenKind.Text ? Advance() : throw Expected("a value");

    private Member ReadMember()
    {
        List<Token> modifiers = [];
        while (Modifiers.Any(Next.Is))
        {
            modifiers.Add(Advance());
        }

        MemberKind kind = ReadMemberKind();
        Token name = Name($"the {Names.Kebab(kind.ToString())}'s name");
        bool isArray = kind != MemberKind.Clock && Take("[");
        if (isArray)
        {
            Need("]");
        }

        bool hasArguments = kind switch
        {
            MemberKind.Clock => false,
            MemberKind.Timer => Next.Is("("),
            _ => true,
        };
        Variable[] arguments = hasArguments ? ReadArguments() : [];
        Need(";");
        CheckModifiers(kind, modifiers);
        Token? portKind = modifiers.Find(IsPortKind);
        return new Member(kind, name, arguments)
        {
            IsArray = isArray,
            PortKind = portKind is null ? PortKind.Automatic : Enum.Parse<PortKind>(portKind.Text, ignoreCase: true),
            IsOptional = modifiers.Exists(word => word.Is("optional")),
            IsCall = modifiers.Exists(word => word.Is("call")) || arguments.Any(argument => argument.ByReference),
        };
    }

    private MemberKind ReadMemberKind()
    {
        // Chen 2003 also spells a port's keyword "output".
        if (Take("inport") || Take("input"))
        {
            return MemberKind.Inport;
        }

        if (Take("outport") || Take("output"))
        {
            return MemberKind.Outport;
        }

        if (Take("timer"))
        {
            return MemberKind.Timer;
        }

        if (Take("clock"))
        {
            return MemberKind.Clock;
        }

        // With no near match, the suggestion lists the keywords, which the message does already.
        string suggestion = Next.Kind == TokenKind.Word ? Names.Suggest(Next.Text, MemberKeywords) : "";
        bool isNearMatch = suggestion.StartsWith("Did you mean", StringComparison.Ordinal);
        throw Expected("param, inport, outport, timer, clock or '}'", isNearMatch ? " " + suggestion : "");
    }

    private static bool IsPortKind(Token modifier) => !modifier.Is("optional") && !modifier.Is("call");

    private static void CheckModifiers(MemberKind kind, List<Token> modifiers)
    {
        if (modifiers.FindAll(IsPortKind) is [_, var second, ..])
        {
            throw second.Error("A port has one kind: serial, virtual or lookback.");
        }

        foreach (Token modifier in modifiers)
        {
            bool isAllowed = kind == MemberKind.Outport || (kind == MemberKind.Inport && IsPortKind(modifier));
            if (!isAllowed)
            {
                string users = IsPortKind(modifier) ? "ports" : "outports";
                throw modifier.Error($"{modifier} is only for {users}. Remove it.");
            }
        }
    }

    private Variable[] ReadArguments()
    {
        List<Variable> arguments = [];
        Need("(");
        if (Take(")"))
        {
            return [];
        }

        do
        {
            Token type = Name("an argument's type");
            bool byReference = Take("&");
            Token name = Name($"a name after the type {type}");
            arguments.Add(new Variable(type, name, byReference));
        } while (Take(","));
        Need(")");
        return [.. arguments];
    }

    private Token Advance() => tokens[at++];

    /// <summary>Consumes the next token if it is this keyword or symbol.</summary>
    private bool Take(string text)
    {
        bool found = Next.Is(text);
        if (found)
        {
            at++;
        }

        return found;
    }

    private void Need(string text)
    {
        if (Take(text))
        {
            return;
        }

        // What is missing at the end of a line is reported there, and not at the start of the next.
        Token last = tokens[at - 1];
        Token place = Next.Line > last.Line ? last with { Column = last.Column + last.Text.Length } : Next;
        throw place.Error($"Expected '{text}' after {last}, but found {Next}.");
    }

    private Token Name(string what) => Next.Kind == TokenKind.Word ? Advance() : throw Expected(what);

    private ModelException Expected(string what, string advice = "") =>
        Next.Error($"Expected {what}, but found {Next}.{advice}");
}
