namespace Warpline.Cli.Cidl;

/// <summary>
/// Reads CIDL, the interface description language of Chen 2003, section 4.3.2. The grammar is in docs/composition.md.
/// </summary>
internal sealed class Parser(InputFile file)
{
    private static readonly string[] Modifiers = ["serial", "virtual", "lookback", "optional", "call"];
    private static readonly string[] Starts = ["param", "inport", "outport", "timer", "clock"];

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
        for (Need("{"); !Take("}"); )
        {
            result.Fields.AddRange(ReadVariables(defaults: false));
        }

        return result;
    }

    private Interface ReadComponent()
    {
        var component = new Interface(Name("the component's name"), [], []);
        for (Need("{"); !Take("}"); )
        {
            if (Take("param"))
            {
                component.Parameters.AddRange(ReadVariables(defaults: true));
            }
            else
            {
                component.Members.Add(ReadMember());
            }
        }

        return component;
    }

    private List<Variable> ReadVariables(bool defaults)
    {
        Token type = Name("a type");
        List<Variable> variables = [];
        do
        {
            Token name = Name($"a name after the type {type}");
            Token? value =
                !defaults || !Take("=") ? null
                : Next.Kind < TokenKind.Symbol ? tokens[at++]
                : throw Expected("a value");
            variables.Add(new Variable(type, name, Default: value));
        } while (Take(","));
        Need(";");
        return variables;
    }

    private Member ReadMember()
    {
        List<Token> modifiers = [];
        while (Modifiers.Any(Next.Is))
        {
            modifiers.Add(tokens[at++]);
        }

        // The thesis also spells a port's keyword "output".
        MemberKind kind =
            Take("inport") || Take("input") ? MemberKind.Inport
            : Take("outport") || Take("output") ? MemberKind.Outport
            : Take("timer") ? MemberKind.Timer
            : Take("clock") ? MemberKind.Clock
            : throw Expected(
                "param, inport, outport, timer, clock or '}'",
                Next.Kind == TokenKind.Word && Names.Suggest(Next.Text, Starts) is ['D', ..] near ? " " + near : ""
            );
        Token name = Name($"the {Names.Kebab(kind.ToString())}'s name");
        bool array = kind != MemberKind.Clock && Take("[") && Need("]");
        Variable[] arguments =
            kind < MemberKind.Timer || (kind == MemberKind.Timer && Next.Is("(")) ? ReadArguments() : [];
        Need(";");

        Token[] kinds = [.. modifiers.Where(word => !word.Is("optional") && !word.Is("call"))];
        if (kinds is [_, var second, ..])
        {
            throw second.Error("A port has one kind: serial, virtual or lookback.");
        }

        if (
            modifiers.Find(word => kind >= MemberKind.Timer || (kind == MemberKind.Inport && !kinds.Contains(word))) is
            { } wrong
        )
        {
            throw wrong.Error($"{wrong} is only for {(kinds.Contains(wrong) ? "ports" : "outports")}. Remove it.");
        }

        return new Member(kind, name, arguments)
        {
            IsArray = array,
            PortKind = kinds is [var only] ? Enum.Parse<PortKind>(only.Text, ignoreCase: true) : PortKind.Automatic,
            IsOptional = modifiers.Exists(word => word.Is("optional")),
            IsCall = modifiers.Exists(word => word.Is("call")) || arguments.Any(argument => argument.ByReference),
        };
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
            bool reference = Take("&");
            arguments.Add(new Variable(type, Name($"a name after the type {type}"), reference));
        } while (Take(","));
        Need(")");
        return [.. arguments];
    }

    private bool Take(string text)
    {
        bool found = Next.Is(text);
        if (found)
        {
            at++;
        }

        return found;
    }

    private bool Need(string text)
    {
        if (Take(text))
        {
            return true;
        }

        // What is missing at the end of a line is reported there, and not at the start of the next.
        Token last = tokens[at - 1];
        throw (Next.Line > last.Line ? last with { Column = last.Column + last.Text.Length } : Next).Error(
            $"Expected '{text}' after {last}, but found {Next}."
        );
    }

    private Token Name(string what) => Next.Kind == TokenKind.Word ? tokens[at++] : throw Expected(what);

    private ModelException Expected(string what, string advice = "") =>
        Next.Error($"Expected {what}, but found {Next}.{advice}");
}
