using System.Globalization;
using Microsoft.CodeAnalysis;

namespace Warpline.Tests.Generators;

public class GeneratorTests
{
    [Theory]
    [InlineData("class A : Component { [Inport] void In() { } }", "WL001", "Declare 'A' partial")]
    [InlineData("partial class A { [Inport] void In() { } }", "WL001", "must derive from Component")]
    [InlineData(
        "class Outer { internal partial class A : Component { [Inport] void In() { } } }",
        "WL001",
        "Declare 'Outer' partial"
    )]
    [InlineData(
        "partial class Outer { private partial class A : Component { [Inport] void In() { } } }",
        "WL001",
        "Make 'A' internal or public"
    )]
    [InlineData("partial class A : Component { [Timer] int In() => 1; }", "WL002", "returns void")]
    [InlineData(
        "partial class A : Component { int T => 0; [Inport, LookbackTimeAfter(\"T\")] void In() { } }",
        "WL002",
        "property 'T' of type double"
    )]
    [InlineData(
        "partial class A : Component { [Inport] void In() { } [LookbackTimeAfter(\"T\")] void Other() { } }",
        "WL002",
        "'Other' is neither"
    )]
    [InlineData("partial class A : Component { [Inport] static void In() { } }", "WL002", "instance method")]
    [InlineData("partial class A : Component { [Inport] static void In() { } }", "WL002", "is not async")]
    [InlineData(
        "partial class A : Component { [Inport] void In(string index, int payload) { } }",
        "WL002",
        "an int index and a payload"
    )]
    [InlineData(
        "partial class A : Component { [Inport] void In(Span<int> set) { } }",
        "WL002",
        "ReadOnlySpan of payloads"
    )]
    [InlineData(
        "partial class A : Component { [Timer] void Ring(int index, int value) { } }",
        "WL002",
        "Indexed = true"
    )]
    [InlineData(
        "partial class A : Component { [Timer(Priority = int.MinValue)] void Ring() { } }",
        "WL002",
        "from -100 to 100"
    )]
    [InlineData("partial class A : Component { [Timer, Inport] void Ring() { } }", "WL002", "only one of")]
    [InlineData(
        "partial class A : Component { [Settle] void One() { } [Settle] void Two() { } }",
        "WL002",
        "at most one [Settle]"
    )]
    [InlineData(
        "partial class A : Component { [Inport] protected virtual void In() { } } "
            + "partial class B : A { [Inport] protected override void In() { } }",
        "WL002",
        "already a handler"
    )]
    [InlineData("partial class A : Component { [Outport] Outport<int> Out => default; }", "WL003", "partial property")]
    [InlineData("partial class A : Component { [Statistic] int Seen { get; } }", "WL003", "Counter or Tally or Level")]
    [InlineData(
        "partial class A : Component { [Inport] void In(int x) { } [Inport] void In(long x) { } }",
        "WL004",
        "Two handlers are named 'In'"
    )]
    [InlineData("partial class A : Component { [Inport] void Size() { } }", "WL004", "cannot be named 'Size'")]
    public async Task A_wrong_declaration_gets_one_error_that_says_how_to_fix_it(string source, string id, string fix)
    {
        Diagnostic found = Assert.Single(await Compiler.DiagnoseAsync(source));
        Assert.Equal((id, DiagnosticSeverity.Error), (found.Id, found.Severity));
        Assert.Contains(fix, found.GetMessage(CultureInfo.InvariantCulture));
    }

    [Fact]
    public async Task Unusual_names_and_nestings_compile()
    {
        Assert.Empty(
            await Compiler.DiagnoseAsync(
                """
                namespace @event.Models;

                partial record struct Shell { internal partial class A : Component { [Inport] void In() { } } }
                partial interface IShell { partial class A : Component { [Inport] void In() { } } }
                partial class Names : Component
                {
                    [Outport] private partial Outport<(int Count, string? Text)> @out { get; }
                    [Inport] void @in(in decimal amount) { }
                    [Inport] void Handlers(ReadOnlySpan<int?> set) { }
                    [Timer] void Outputs() => OutputsTimer.Set(1);
                    [Timer(Indexed = true)]
                    void Statistics(int index, string text) => StatisticsTimer[index].Set(1, text);
                }

                partial class Pair<TA, TB> : Component where TA : unmanaged, IComparable<TA> where TB : class, new()
                {
                    [Outport] private partial OutportArray<TB> Out { get; }
                    [Inport] void In(int index, TA payload) { }
                }

                partial class Split : Component { [Inport] void One() { } }
                partial class Split { [Inport] void Two() { } }
                """
            )
        );
    }

    [Fact]
    public async Task A_link_with_the_wrong_payload_does_not_compile()
    {
        Diagnostic found = Assert.Single(
            await Compiler.DiagnoseAsync(
                """
                partial class A : Component
                {
                    [Outport] private partial Outport<int> Out { get; }
                    [Inport] void Whole(int payload) { }
                    [Inport] void Wide(long payload) { }

                    static void Wire(ModelBuilder model, IComponentRef<A> a)
                    {
                        model.Connect(a.Out, a.Whole);
                        model.Connect(a.Out, a.Wide);
                    }
                }
                """
            )
        );
        Assert.Equal(DiagnosticSeverity.Error, found.Severity);
        Assert.Equal(9, found.Location.GetLineSpan().StartLinePosition.Line);
    }

    [Fact]
    public void A_class_inherits_ports_timers_and_state_from_another_assembly()
    {
        byte[] library = Compiler.Build(
            "Parts",
            """
            public partial class Ticker : Component
            {
                private int ticks;
                [Outport] protected partial Outport<int> Out { get; }
                [Statistic] private partial Counter Settled { get; }
                protected override void Start() => TickTimer.Set(1);
                [Timer] private void Tick() { Out.Send(++ticks, 0.5); TickTimer.Set(1); }
                [Settle] private void Rest() => Settled.Add();
            }
            """
        );
        byte[] derived = Compiler.Build(
            "Whole",
            """
            public sealed partial class Listener : Ticker
            {
                [Statistic("sum")] private partial Counter Heard { get; }
                [Inport] private void In(int tick) => Heard.Add(tick);
            }

            public sealed class Circle : Model
            {
                public override void Build(ModelBuilder model)
                {
                    var all = model.AddGroup("all", 4, _ => new Listener());
                    model.Connect(all.Out, i => all[(i + 1) % 4].In);
                }
            }
            """,
            library
        );
        Model model = Compiler.Load(library, derived);

        RunResult result = Runs.Sequential(model, until: 101);
        Assert.Equal(4 * 5050, result.Statistics["all.sum"].Count);
        Assert.Equal(4 * 100, result.Statistics["all.settled"].Count);
        Runs.AssertOneAnswer(model, until: 101);
    }
}
