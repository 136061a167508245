using System.Runtime.Loader;
using System.Text;
using Warpline.Cli.Cidl;
using Warpline.CompilerServices;
using Warpline.Plans;

namespace Warpline.Tests.Composition;

public class CidlTests
{
    /// <summary>The interfaces of Chen 2003, sections 2.5 and 4.5, and every other form of the language.</summary>
    private const string All = """
        component FIFO { param int capacity; inport in(ITEM item); inport next(); outport out(ITEM item); }
        component Server { param double average_delay; inport in(ITEM item); outport out(ITEM item); outport next(); timer wait; }
        component Mice { param int width, height; output tickbite(int x, int y, TICK& tick); output tickdrop(int x, int y, TICK tick); clock c; }
        component cell { param int width,height,channels_per_cell; inport GetChannel(int index, bool& available); inport ReleaseChannel(int index); }
        component portable
        {
            param int width,height,portables_per_cell;
            param double next_call_mean,next_move_mean,call_time_mean;
            outport GetChannel(int index, bool& available);
            outport ReleaseChannel(int index);
            timer next;
        }
        struct packet { int from, to; double size; }; /* more */
        component hub
        {
            param string label = "a\b"; param double rate = 1e3; param distribution class; param bool fair = true;
            lookback inport in[](packet p); inport reset[](); optional virtual outport out[](packet p, int lane);
            call outport log(string line); timer retry[](packet p); // and more
        }
        component table { inport find[](string key, int& row, double& score); inport count(int& rows); }
        component logger { serial inport in(packet p); }
        """;

    [Fact]
    public void The_skeletons_compile_and_declare_what_was_described()
    {
        byte[] image = Compiler.Build("Skeletons", Translate(All, "Acme.Radio"));
        Type[] types = new AssemblyLoadContext(null).LoadFromStream(new MemoryStream(image)).GetTypes();
        string Ports(string name)
        {
            Type type = types.Single(type => type.Name.Split('`')[0] == name);
            Declarations declared = ComponentType.Read(type.IsGenericType ? type.MakeGenericType(typeof(long)) : type);
            return string.Join(
                "; ",
                declared
                    .Handlers.Concat(declared.Outports)
                    .Select(port =>
                        $"{(port.IsCall ? "Call" : port.Role)} {port.Name}{(port.IsArray ? "[]" : "")} "
                        + $"{PortRules.Spell(port.Payload)}"
                    )
            );
        }

        Assert.Equal("Inport In Int64; Inport Next Signal; Outport Out Int64", Ports("FIFO"));
        Assert.Equal("Inport In Int64; Timer Wait Signal; Outport Out Int64; Outport Next Signal", Ports("Server"));
        Assert.Equal(
            "Timer Clock Signal; Call Tickbite ValueTuple<Int32, Int32> -> Int64; "
                + "Outport Tickdrop ValueTuple<Int32, Int32, Int64>",
            Ports("Mice")
        );
        Assert.Equal("Inport GetChannel Int32 -> Boolean; Inport ReleaseChannel Int32", Ports("Cell"));
        Assert.Equal(
            "Timer Next Signal; Call GetChannel Int32 -> Boolean; Outport ReleaseChannel Int32",
            Ports("Portable")
        );
        Assert.Equal(
            "Inport In[] Packet; Inport Reset[] Signal; Timer Retry[] Packet; "
                + "Outport Out[] ValueTuple<Packet, Int32>; Call Log String",
            Ports("Hub")
        );
        Assert.Equal("Inport Find[] String -> ValueTuple<Int32, Double>; Inport Count Signal -> Int32", Ports("Table"));
    }

    [Fact]
    public void A_file_reads_the_same_however_it_was_saved() =>
        Assert.Equal(
            Translate(All),
            new Skeleton(
                new Parser(
                    new InputFile(
                        "a.cidl",
                        (byte[])
                            [
                                .. Encoding.Unicode.Preamble,
                                .. Encoding.Unicode.GetBytes(All.Replace("\n", "\r\n\r\n").Replace("inport", "InPort")),
                            ]
                    )
                ).Read()
            ).Write(null)
        );

    [Theory]
    [InlineData("", "line 1, column 1: There is no component here")]
    [InlineData("component a {\n  inport in(int x)\n}", "line 2, column 19: Expected ';' after ')'")]
    [InlineData(
        "component a {\n  inprot in();\n}",
        "line 2, column 3: Expected param, inport, outport, timer, clock or '}', but found 'inprot'. "
            + "Did you mean 'inport'?"
    )]
    [InlineData("component a { inport in(int); }", "line 1, column 28: Expected a name after the type 'int'")]
    [InlineData(
        "component a { timer t;",
        "line 1, column 23: Expected param, inport, outport, timer, clock or '}', but found the end of the file"
    )]
    [InlineData("component a { } /* open", "line 1, column 17: This comment has no end")]
    [InlineData("component a { param int* p; }", "line 1, column 24: '*' has no meaning")]
    [InlineData(
        "component a { inport go_on();\n outport GoOn(); }",
        "line 2, column 10: 'GoOn' would be GoOn in C#, as would 'go_on' on line 1"
    )]
    [InlineData("component a { param int size; }", "column 25: 'size' would be Size in C#, where that name is taken")]
    [InlineData("component a { timer t; clock c; }", "column 30: A component has timers or one clock")]
    [InlineData(
        "component a { timer t; inport get(int& x); }",
        "column 31: Only a component with no timer and no clock can be called"
    )]
    [InlineData("component a { param int n = 1.5; }", "column 29: '1.5' is not a value of the type 'int'")]
    [InlineData("component a { serial virtual inport in(); }", "column 22: A port has one kind")]
    [InlineData("component a { optional inport in(); }", "column 15: 'optional' is only for outports")]
    [InlineData(
        "struct s { s inner; } component a { }",
        "column 12: A field's type must be built in, or a struct declared above"
    )]
    public void A_fault_is_named_by_line_and_column(string text, string message) =>
        Assert.Contains(message, Assert.Throws<ModelException>(() => Translate(text)).Message);

    private static string Translate(string text, string? space = null) =>
        new Skeleton(new Parser(new InputFile("a.cidl", text)).Read()).Write(space);
}
